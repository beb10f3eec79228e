import { libraryFiles, libraryLoaded, wrap } from '@callspan/patch';
import Module from 'node:module';
import type { FileSelection, TransformOptions } from '../options';
import { entryIsCommonJs, hookEsm, type EsmHooks } from './esm';
import { FileRewriter, type HookSettings } from './file-rewriter';

export { FUNCTION_KINDS } from '../options';
export type { FileSelection, FunctionKind, TransformOptions } from '../options';

type Compile = (this: Module, source: string, file: string, format?: string) => unknown;

const USES_ESM = /\bimport\s*\(|^\s*(import|export)\s*[\w{*'"]/m;

let settings: HookSettings;
let rewriter: FileRewriter;
let esm: EsmHooks | undefined;

/**
 * Transforms the files that are loaded from now on. A later call replaces the settings.
 * `beforeApp` says that no code of the app has been loaded yet.
 */
export function installLoadHooks(
  selection: FileSelection,
  options: TransformOptions,
  beforeApp: boolean,
): void {
  settings = { selection, options, libraryFiles: libraryFiles() };
  rewriter = new FileRewriter(settings);
  if (esm) esm.refresh();
  else {
    esm = hookEsm(
      () => rewriter,
      () => settings,
    );
    hookCommonJs(esm);
  }
  if (esm.dormant && !(beforeApp && entryIsCommonJs())) esm.wake();
}

/** `_compile` gets a file's final JavaScript, whichever compiler made it and whenever that began. */
function hookCommonJs(esmHooks: EsmHooks): void {
  wrap<Compile>(
    Module.prototype,
    '_compile',
    (compile) =>
      function (source, file, ...rest) {
        if (typeof source !== 'string' || typeof file !== 'string') {
          return compile.call(this, source, file, ...rest);
        }
        if (esmHooks.dormant && USES_ESM.test(source) && !file.startsWith(__dirname))
          esmHooks.wake();
        const result = compile.call(this, rewriter.rewrite(file, source, rest[0]), file, ...rest);
        // The require hook never sees the file that an `import` of a CommonJS package begins with.
        if (file.includes('node_modules')) libraryLoaded(file, this.exports);
        return result;
      },
  );
}
