import { fileURLToPath } from 'node:url';
import type { FileRewriter } from './file-rewriter';

export interface LoadResult {
  format?: string | null;
  source?: string | ArrayBuffer | NodeJS.TypedArray | null;
}

interface LoadedFile {
  url: string;
  file: string;
  /** Nothing if Node is going to decide by the syntax. */
  format: string | undefined;
  source: NonNullable<LoadResult['source']>;
}

const SELF = '__callspanLibrary';
const utf8 = new TextDecoder();

/** Rewrites what the rest of a chain of load hooks has loaded. */
export function rewriteLoaded<R extends LoadResult>(
  rewriter: FileRewriter,
  url: string,
  loaded: R,
): R {
  const { format, source } = loaded;
  if (source == null || !url.startsWith('file:') || !format?.match(/^(module|commonjs)/))
    return loaded;
  const code = rewriteText(rewriter, { url, file: fileURLToPath(url), format, source });
  return code === undefined ? loaded : { ...loaded, source: code };
}

/** Nothing if the file stays as it is. Every kind of ESM hook ends here. */
export function rewriteText(
  rewriter: FileRewriter,
  { url, file, format, source }: LoadedFile,
): string | undefined {
  const isLibrary = format === 'module' && rewriter.isLibraryFile(file);
  if (!isLibrary && !rewriter.selects(file)) return undefined;
  const text = typeof source === 'string' ? source : utf8.decode(source);
  let code = rewriter.rewrite(file, text, format);
  if (isLibrary && !code.includes(SELF)) {
    // The module hands over its own exports, so importers need no stand-in module.
    let report = `__callspan.libraryLoaded(${JSON.stringify(file)},${SELF})`;
    // A function declaration is a live binding, so a patch can replace it for every importer.
    const main = /^export default function (\w+)/m.exec(code)?.[1];
    if (main) report = `(${SELF}Main=>{if(${SELF}Main!==${SELF})${main}=${SELF}Main})(${report})`;
    code += `\n;import*as ${SELF} from${JSON.stringify(url)};typeof __callspan=="object"&&${report};\n`;
  }
  return code === text ? undefined : code;
}
