import { libraryFiles, libraryLoaded, wrap } from '@callspan/patch';
import Module from 'node:module';
import type { FileSelection, TransformOptions } from '../options';
import { entryIsCommonJs, hookEsm, type EsmHooks } from './esm';
import { FileRewriter, type HookSettings } from './file-rewriter';

export { FUNCTION_KINDS } from '../options';
export type { FileSelection, FunctionKind, TransformOptions } from '../options';

type Compile = (this: Module, source: string, file: string, format?: string) => unknown;

const USES_ESM = /\bimport\s*\(|^[ \t]*(import|export)\b\s*[\w{*'"]|[;}](import|export)\b/m;

/** The short pattern rules most files out in a fifth of the time. */
const usesEsm = (source: string): boolean => /port\b/.test(source) && USES_ESM.test(source);

let settings: HookSettings;
let rewriter: FileRewriter;
let esm: EsmHooks | undefined;
const seen = new WeakSet<Module>();

/**
 * Transforms the files that are loaded from now on. A later call replaces the settings.
 * `beforeApp` says that no code of the app has been loaded yet.
 */
export function installLoadHooks(
  selection: FileSelection,
  options: TransformOptions,
  {
    beforeApp,
    cache,
    onJest,
  }: { beforeApp: boolean; cache: HookSettings['cache']; onJest(): void },
): void {
  settings = { selection, options, cache, libraryFiles: libraryFiles() };
  rewriter = new FileRewriter(settings);
  if (esm) esm.refresh();
  else {
    esm = hookEsm(
      () => rewriter,
      () => settings,
      beforeApp,
    );
    hookCommonJs(esm, onJest);
  }
  if (esm.dormant && !(beforeApp && entryIsCommonJs())) esm.wake();
}

/** `_compile` gets a file's final JavaScript, whichever compiler made it and whenever that began. */
function hookCommonJs(esmHooks: EsmHooks, onJest: () => void): void {
  wrap<Compile>(
    Module.prototype,
    '_compile',
    (compile) =>
      function (source, file, ...rest) {
        if (typeof source !== 'string' || typeof file !== 'string') {
          return compile.call(this, source, file, ...rest);
        }
        if (esmHooks.dormant && usesEsm(source) && !file.startsWith(__dirname)) esmHooks.wake();
        seen.add(this);
        const result = compile.call(this, rewriter.rewrite(file, source, rest[0]), file, ...rest);
        esmHooks.recheck();
        // The require hook never sees the file that an `import` of a CommonJS package begins with.
        if (file.includes('node_modules')) libraryLoaded(file, this.exports);
        if (file.includes('jest-environment-')) onJest();
        return result;
      },
  );
}

/** The files that would be traced, had they not been required before the hooks were there. */
export function loadedAppFiles(): string[] {
  return Object.values(Module.createRequire(__filename).cache)
    .filter(
      (module) => module?.loaded && !seen.has(module) && /\.[cm]?[jt]sx?$/.test(module.filename),
    )
    .map((module) => module!.filename)
    .filter((file) => rewriter.selects(file));
}

/** The text that Node was given for a file: its source, traced if the hooks have traced it. */
export function sourceAsRun(file: string, source: string): string {
  return esm
    ? rewriter.rewrite(file, source, /\.[cm]?ts$/.test(file) ? 'typescript' : undefined)
    : source;
}
