// Upstream's instrumentations hook `require`. We show their hook what the app imports, too.
import { wrap } from '@callspan/patch';
import { reportFault } from '@callspan/runtime';
import Module, { createRequire, isBuiltin, syncBuiltinESMExports } from 'node:module';

const packages = new Set<string>();
let isHooked = false;

/** Covers built-in modules and CommonJS packages. An ES module's exports cannot be replaced. */
export function coverImports(modules: readonly { name: string }[]): void {
  for (const { name } of modules) {
    if (!isBuiltin(name)) packages.add(name);
    // `dns/promises` is patched with `dns`.
    else if (!name.includes('/')) createRequire(process.execPath)(name);
  }
  syncBuiltinESMExports();
  if (isHooked || packages.size === 0) return;
  isHooked = true;
  wrap<(this: Module, file: string, ...rest: unknown[]) => unknown>(
    Module.prototype,
    'load',
    (load) =>
      function (file, ...rest) {
        const result = load.call(this, file, ...rest);
        if (isInstrumented(file) && isImported(this)) requireAgain(this, file);
        return result;
      },
  );
}

function isInstrumented(file: string): boolean {
  const path = file.replaceAll('\\', '/').split('/node_modules/').at(-1)!;
  return [...packages].some((name) => path.startsWith(`${name}/`));
}

function isImported(module: Module): boolean {
  return !Reflect.get(module, 'parent');
}

function requireAgain(module: Module, file: string): void {
  try {
    module.exports = createRequire(file)(file);
  } catch (error) {
    reportFault(`instrumenting ${file}`, error);
  }
}
