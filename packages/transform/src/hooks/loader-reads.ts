// Node 20's only load hook sends each ES module through a thread, which more than doubles the time
// to load it. Without a hook, its loader reads a module with `fs.promises.readFile`. So as long as
// nobody else has a hook, that one caller is given the traced text.
import { wrap } from '@callspan/patch';
import { shielded } from '@callspan/runtime';
import fs, { promises } from 'node:fs';
import { extname } from 'node:path';
import { fileURLToPath, URL } from 'node:url';
import type { FileRewriter } from './file-rewriter';
import { rewriteText } from './load-result';
import { isInModulePackage } from './package-type';

const LOADER = 'node:internal/modules/esm/load';
/** An assignment, or the name in quotes, as a mock takes it. */
const MAY_REPLACE_READ_FILE = /\.readFile\s*=[^=]|['"`]readFile['"`]/;

const { readFile } = fs;
const NativePromise = Promise;

type ReadFile = (this: unknown, ...args: unknown[]) => Promise<Buffer | string>;

/** Whether the loader runs in this thread, and is one whose reads we know. */
export function loaderReadsHere(flags: string): boolean {
  const { moduleLoadList = [] } = process as { moduleLoadList?: string[] };
  return (
    process.versions.node.startsWith('20.') &&
    !/loader|policy|default.type/.test(flags) &&
    !moduleLoadList.includes('NativeModule internal/modules/esm/hooks')
  );
}

/**
 * Returns whether the loader's reads still come here. `onReplacement` hears that the app has put a
 * function of its own in the place of ours, or has a module that looks as if it will.
 */
export function hookLoaderReads(
  rewriter: () => FileRewriter,
  onReplacement: () => void,
): () => boolean {
  function traced(url: URL, source: Buffer): Buffer | string {
    if (!isInPlace() || (source.includes('readFile') && MAY_REPLACE_READ_FILE.test(String(source))))
      onReplacement();
    const file = fileURLToPath(url);
    const type = extname(file);
    if (type !== '.mjs' && type !== '.js' && type !== '') return source;
    const format = type === '.mjs' || isInModulePackage(file) ? 'module' : undefined;
    const code = rewriteText(rewriter(), { url: url.href, file, format, source });
    if (code === undefined) return source;
    // The loader takes text too, and is spared decoding it. A wrapper of the app's expects bytes.
    return isInPlace() ? code : Buffer.from(code);
  }

  wrap<ReadFile>(
    promises,
    'readFile',
    (original) =>
      function (...args) {
        const [url] = args;
        const isLoad =
          args[1] === undefined &&
          url instanceof URL &&
          // The app may have wrapped this function.
          shielded('loading', () => isLoaderCalling(ours, isInPlace() ? 1 : 10));
        if (!isLoad) return original.apply(this, args);
        // The original makes a dozen promises, each dear with context on. It is left to word errors.
        return new NativePromise((resolve) =>
          readFile(url, (error, source) =>
            resolve(
              error ? original(url) : (shielded('loading', () => traced(url, source)) ?? source),
            ),
          ),
        );
      },
  );
  const ours = promises.readFile;
  const isInPlace = (): boolean => promises.readFile === ours;
  return isInPlace;
}

type Callers = (callee: object, depth: number) => NodeJS.CallSite[];
let callersOf: Callers | undefined;

function isLoaderCalling(callee: object, depth: number): boolean {
  // In a realm of its own, so that the app's `Error` is neither changed nor asked.
  callersOf ??= (require('node:vm') as typeof import('node:vm')).runInNewContext(`
    Error.prepareStackTrace = (_, callers) => callers;
    (callee, depth) => {
      const holder = {};
      Error.stackTraceLimit = depth;
      Error.captureStackTrace(holder, callee);
      return holder.stack;
    }`) as Callers;
  return callersOf(callee, depth).some((caller) => caller.getFileName() === LOADER);
}
