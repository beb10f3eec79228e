import { fileURLToPath } from 'node:url';
import type { FileRewriter } from './file-rewriter';

export interface LoadResult {
  format?: string | null;
  source?: string | ArrayBuffer | NodeJS.TypedArray | null;
}

const SELF = '__callspanLibrary';

/** Rewrites what the rest of the hook chain has loaded. Both kinds of ESM hook end here. */
export function rewriteLoaded<R extends LoadResult>(
  rewriter: FileRewriter,
  url: string,
  loaded: R,
): R {
  const { format, source } = loaded;
  if (source == null || !url.startsWith('file:') || !/^(module|commonjs)/.test(format ?? '')) {
    return loaded;
  }
  const file = fileURLToPath(url);
  const isLibrary = format === 'module' && rewriter.isLibraryFile(file);
  if (!isLibrary && !rewriter.selects(file)) return loaded;
  const text = typeof source === 'string' ? source : new TextDecoder().decode(source);
  let code = rewriter.rewrite(file, text, format!);
  if (isLibrary && !code.includes(SELF)) {
    // The module hands over its own exports, so importers need no stand-in module.
    let report = `__callspan.libraryLoaded(${JSON.stringify(file)},${SELF})`;
    // A function declaration is a live binding, so a patch can replace it for every importer.
    const main = /^export default function (\w+)/m.exec(code)?.[1];
    if (main) report = `(${SELF}Main=>{if(${SELF}Main!==${SELF})${main}=${SELF}Main})(${report})`;
    code += `\n;import*as ${SELF} from${JSON.stringify(url)};typeof __callspan=="object"&&${report};\n`;
  }
  return code === text ? loaded : { ...loaded, source: code };
}
