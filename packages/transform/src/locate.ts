import type { Node } from './ast';
import { Identifiers } from './generated';
import { Lines } from './lines';
import { languageOf, parse } from './parse';
import { planFile, type PlanInput } from './plan';
import { fileOptsOut, mayOptOut } from './rules';
import { pathOf, type IncomingMap } from './source-map';

type OptOuts = (line: number, name: string | undefined) => boolean;

/** Finds each function's place in the user's own source, through the file's map if it has one. */
export function locator(
  file: string,
  lines: Lines,
  map: IncomingMap | undefined,
  excludes: (original: string) => boolean,
): PlanInput['locate'] {
  if (!map) return (head) => ({ line: lines.at(head.start).line });
  const optOutsByUrl = new Map<string, OptOuts>();
  return (head, name) => {
    const original = map.original(lines.at(head.start));
    if (!original) return undefined;
    const path = pathOf(original.url);
    let optOuts = optOutsByUrl.get(original.url);
    if (!optOuts) {
      optOuts =
        path !== file && excludes(path) ? () => true : optOutsIn(path, map.textOf(original.url));
      optOutsByUrl.set(original.url, optOuts);
    }
    if (optOuts(original.line, name)) return undefined;
    return { line: original.line, file: path === file ? undefined : path };
  };
}

/** Compilers drop comments, so opt-outs are read from the original. */
function optOutsIn(file: string, source: string | undefined): OptOuts {
  const found = new Set<string>();
  const optOuts: OptOuts = (line, name) => found.has(`${line} ${name}`);
  if (!source || !mayOptOut(source)) return optOuts;
  let parsed;
  try {
    parsed = parse(source, { language: languageOf(file) });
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
