import type { Node } from './ast';
import { runtimeImport } from './bundlers/runtime-import';
import { footer, Identifiers, KEEP_LAST_MATCH, READS_LAST_MATCH, UNQUOTED } from './generated';
import { firstStatementOf, insertAll, toInsertions, type Insertion } from './insertions';
import { Lines } from './lines';
import { locator } from './locate';
import { nodeCannotRun } from './node-syntax';
import type { TransformOptions } from './options';
import { languageOf, parse, syntaxErrorIn, type ModuleFormat, type Syntax } from './parse';
import { planFile, type Plan } from './plan';
import { IncomingMap, mapToSource, type SourceMap } from './source-map';

export { languageOf } from './parse';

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

export interface BundledFile extends SourceFile {
  /** The map that earlier plugins made. Without one, the file may name its own. */
  map?: object | string;
  /** Whether the bundler joins the maps of its plugins, and so wants ours to end at `source`. */
  chainsMaps: boolean;
  /** What the bundler takes a file for that neither imports nor exports. */
  defaultFormat: ModuleFormat;
  /** A file's path as spans are to show it. */
  shown(file: string): string;
}

/** Adds ENTER, EXIT and CATCH to a file's functions. Throws a SyntaxError if it cannot be parsed. */
export function transform(input: SourceFile, options: TransformOptions): Transformed {
  const { file, source, language } = input;
  const { parsed, lines, map, mapProblem, ids, sites, insertions } = prepare(input, file, options);
  if (insertions.length === 0 || nodeCannotRun(parsed, input)) return { code: source };
  const marked = map ? insertions : withUnquotedLines(insertions, lines);
  const helpers = footer(ids, file, sites);
  const code = assemble(source, marked, helpers, { language, format: parsed.format });
  return { code: map ? `${code}${map.shiftedComment(lines, marked)}\n` : code, mapProblem };
}

/** The same for a bundler: the code imports `callspan/runtime`, and has its map beside it. */
export function transformForBundler(
  input: BundledFile,
  options: TransformOptions,
): Transformed & { map?: SourceMap } {
  const { source, language, shown } = input;
  const file = shown(input.file);
  const prepared = prepare(input, file, { ...options, carry: true });
  const { parsed, lines, map, mapProblem, ids, sites, insertions } = prepared;
  if (insertions.length === 0) return { code: source };
  for (const site of sites) if (site[4]) site[4] = shown(site[4]);
  const { format, runtime, statement } = runtimeImport(input, parsed, ids);
  if (statement) insertions.unshift(statement);
  return {
    code: assemble(source, insertions, footer(ids, file, sites, runtime), { language, format }),
    map:
      map && !input.chainsMaps
        ? map.shifted(lines, insertions)
        : mapToSource(input, lines, insertions),
    mapProblem,
  };
}

interface Prepared extends Pick<Plan, 'sites'>, Pick<Transformed, 'mapProblem'> {
  parsed: ReturnType<typeof parse>;
  lines: Lines;
  map: IncomingMap | undefined;
  ids: Identifiers;
  insertions: Insertion[];
}

function prepare(
  input: SourceFile & Pick<BundledFile, 'map'>,
  name: string,
  options: TransformOptions,
): Prepared {
  const { file, source } = input;
  const parsed = parse(source, input);
  const lines = new Lines(source);
  let map: IncomingMap | undefined;
  let mapProblem: unknown;
  try {
    map = input.map ? IncomingMap.from(input.map, file) : IncomingMap.of(source, file);
  } catch (error) {
    mapProblem = error;
  }
  const ids = new Identifiers(`${name}${source.length}`);
  const locate = locator({
    file,
    map,
    excludes: input.excludes,
    startOf: (node) => lines.at(node.start),
    parseOriginal: (text, path) => parse(text, { language: languageOf(path) }),
  });
  const originalName = (id: Node): string | undefined => map?.nameAt(lines.at(id.start));
  const { edits, sites } = planFile({ ...parsed, ids, options, locate, originalName });
  const insertions = toInsertions(source, edits);
  if (READS_LAST_MATCH.test(source))
    insertions.unshift({
      at: firstStatementOf(parsed.program),
      text: `;${KEEP_LAST_MATCH}`,
    });
  return { parsed, lines, map, mapProblem, ids, sites, insertions };
}

function assemble(
  source: string,
  insertions: readonly Insertion[],
  helpers: string,
  syntax: Required<Syntax>,
): string {
  const code = `${insertAll(source, insertions)}\n;${helpers}\n`;
  // A mistake of ours must cost the file its spans, and not the app its start.
  const mistake = syntaxErrorIn(code, syntax);
  if (mistake) throw new Error(`the traced code would not be valid (${mistake})`);
  return code;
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
