import type { Node } from './ast';
import { footer, GLOBAL_RUNTIME, Identifiers } from './generated';
import { insertAll, toInsertions } from './insertions';
import { Lines } from './lines';
import { locator } from './locate';
import type { TransformOptions } from './options';
import { parse, syntaxErrorIn, type Syntax } from './parse';
import { planFile } from './plan';
import { IncomingMap } from './source-map';

export interface SourceFile extends Syntax {
  file: string;
  source: string;
  /** Whether to leave out the functions that a source map traces back to that file. */
  excludes(original: string): boolean;
}

export interface Transformed {
  code: string;
  /** Why the source map that the file names was not used. */
  mapProblem?: unknown;
}

/** Adds ENTER, EXIT and CATCH to a file's functions. Throws a SyntaxError if it cannot be parsed. */
export function transform(input: SourceFile, options: TransformOptions): Transformed {
  const { file, source, language } = input;
  const parsed = parse(source, input);
  const lines = new Lines(source);
  let map: IncomingMap | undefined;
  let mapProblem: unknown;
  try {
    map = IncomingMap.of(source, file);
  } catch (error) {
    mapProblem = error;
  }
  const ids = new Identifiers(`${file}${source.length}`);
  const locate = locator(file, lines, map, input.excludes);
  const originalName = (id: Node): string | undefined => map?.nameAt(lines.at(id.start));
  const { edits, sites } = planFile({ ...parsed, ids, options, locate, originalName });
  if (sites.length === 0) return { code: source };

  const insertions = toInsertions(source, edits);
  let code = `${insertAll(source, insertions)}\n;${footer(ids, GLOBAL_RUNTIME, file, sites)}\n`;
  // A mistake of ours must cost the file its spans, and not the app its start.
  const mistake = syntaxErrorIn(code, { language, format: parsed.format });
  if (mistake) throw new Error(`the traced code would not be valid (${mistake})`);
  if (map) code += `${map.shiftedComment(lines, insertions)}\n`;
  return { code, mapProblem };
}
