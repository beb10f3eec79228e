import type { Node } from './ast';
import { Identifiers } from './generated';
import { Lines } from './lines';
import { planFile, type ParsedFile, type PlanInput } from './plan';
import { fileOptsOut, mayOptOut } from './rules';
import { pathOf, type IncomingMap } from './source-map';

type OptOuts = (line: number, name: string | undefined) => boolean;

interface Compiled {
  file: string;
  map: IncomingMap | undefined;
  startOf(node: Node): { line: number; column: number };
  /** Whether to leave out the functions that the map traces back to that file. */
  excludes(original: string): boolean;
  /** Throws if it cannot read the language. */
  parseOriginal(source: string, file: string): ParsedFile;
}

/** Finds each function's place in the user's own source, through the file's map if it has one. */
export function locator({
  file,
  map,
  startOf,
  excludes,
  parseOriginal,
}: Compiled): PlanInput['locate'] {
  if (!map) return (head) => ({ line: startOf(head).line });
  const optOutsByUrl = new Map<string, OptOuts>();
  return (head, name) => {
    const original = map.original(startOf(head));
    if (!original) return undefined;
    const path = pathOf(original.url);
    let optOuts = optOutsByUrl.get(original.url);
    if (!optOuts) {
      optOuts =
        path !== file && excludes(path)
          ? () => true
          : optOutsIn(path, map.textOf(original.url), parseOriginal);
      optOutsByUrl.set(original.url, optOuts);
    }
    if (optOuts(original.line, name)) return undefined;
    return { line: original.line, file: path === file ? undefined : path };
  };
}

/** Compilers drop comments, so opt-outs are read from the original. */
function optOutsIn(
  file: string,
  source: string | undefined,
  parse: Compiled['parseOriginal'],
): OptOuts {
  const found = new Set<string>();
  const optOuts: OptOuts = (line, name) => found.has(`${line} ${name}`);
  if (!source || !mayOptOut(source)) return optOuts;
  let parsed;
  try {
    parsed = parse(source, file);
  } catch {
    // The original is in a language that we do not read.
    return optOuts;
  }
  if (fileOptsOut(parsed.comments)) return () => true;
  const lines = new Lines(source);
  const onOptOut = (head: Node, name: string | undefined): void =>
    void found.add(`${lines.at(head.start).line} ${name}`);
  planFile({ ...parsed, ids: new Identifiers(''), options: {}, locate: () => undefined, onOptOut });
  return optOuts;
}
