import type { Node } from './ast';
import { footer, GLOBAL_RUNTIME, Identifiers, UNQUOTED } from './generated';
import { firstStatementOf, insertAll, toInsertions, type Insertion } from './insertions';
import { Lines } from './lines';
import { locator } from './locate';
import { nodeCannotRun } from './node-syntax';
import type { TransformOptions } from './options';
import { parse, syntaxErrorIn, type Syntax } from './parse';
import { planFile } from './plan';
import { IncomingMap } from './source-map';

const LAST_MATCH = /\bRegExp\s*(\.\s*(\$[\d_]|input|last(Match|Paren)|(left|right)Context)|\[)/;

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
  const readsLastMatch = LAST_MATCH.test(source);
  if ((sites.length === 0 && !readsLastMatch) || nodeCannotRun(parsed, input))
    return { code: source };

  let insertions = toInsertions(source, edits);
  if (readsLastMatch)
    insertions.unshift({
      at: firstStatementOf(parsed.program),
      text: `;(${GLOBAL_RUNTIME})?.keepLastMatch();`,
    });
  if (!map) insertions = withUnquotedLines(insertions, lines);
  let code = `${insertAll(source, insertions)}\n;${footer(ids, GLOBAL_RUNTIME, file, sites)}\n`;
  // A mistake of ours must cost the file its spans, and not the app its start.
  const mistake = syntaxErrorIn(code, { language, format: parsed.format });
  if (mistake) throw new Error(`the traced code would not be valid (${mistake})`);
  if (map) code += `${map.shiftedComment(lines, insertions)}\n`;
  return { code, mapProblem };
}

/** Above a fatal error Node quotes its line. Marked so, it leaves that to us, and we quote the user's. */
function withUnquotedLines(insertions: Insertion[], lines: Lines): Insertion[] {
  let marked = 0;
  return insertions.map(({ at, text }) => {
    const { line } = lines.at(at);
    // A slash could join ours, and inside a comment ours would end it.
    if (line === marked || /[/*]/.test(text)) return { at, text };
    marked = line;
    return { at, text: `${text}/*${UNQUOTED}*/` };
  });
}
