import type { BabelFile, ParserOptions, types as t } from '@babel/core';
import type { Node } from '../ast';
import {
  footer,
  Identifiers,
  KEEP_LAST_MATCH,
  READS_LAST_MATCH,
  isTransformed,
} from '../generated';
import { locator } from '../locate';
import { planFile, type ParsedFile, type Plan } from '../plan';
import type { Comment } from '../rules';
import { IncomingMap } from '../source-map';
import type { Babel, ProgramPath } from './api';
import { movedNodes, skipsFile } from './left-alone';
import type { BabelOptions } from './options';
import { runtimeImport } from './runtime-import';
import { Splicer } from './splice';

/** Adds ENTER, EXIT and CATCH to the functions of one file. */
export function traceProgram(
  babel: Babel,
  program: ProgramPath,
  file: BabelFile,
  options: BabelOptions,
): void {
  const name = file.opts.filename ?? '';
  if (skipsFile(name, options.excludePatterns) || isTransformed(file.code)) return;
  const ids = new Identifiers(`${name}${file.code.length}`);
  // The plugin is listed twice, such as by a preset and by the app.
  if (program.scope.hasOwnBinding(ids.enter)) return;
  const { edits, sites } = plan(babel, file, ids, options);
  const readsLastMatch = READS_LAST_MATCH.test(file.code);
  if (sites.length === 0 && !readsLastMatch) return;

  const from = options.runtimeImport ?? 'callspan/runtime';
  const { head, runtime } = runtimeImport(program, name, ids, from);
  // Declarations move into our `try` block. Older Babels recrawl only the program's own scope.
  program.traverse({ Scopable: ({ scope }) => void (scope.bindings = Object.create(null)) });
  const splicer = new Splicer(babel, edits);
  splicer.splice(program.node);
  program.node.body.unshift(...splicer.statements(head + (readsLastMatch ? KEEP_LAST_MATCH : '')));
  program.node.body.push(...splicer.statements(footer(ids, name, sites, runtime)));
  program.scope.crawl();
}

function plan(babel: Babel, file: BabelFile, ids: Identifiers, options: BabelOptions): Plan {
  const name = file.opts.filename ?? '';
  const { inputMap } = file as { inputMap?: { toJSON(): string } | null };
  const map = inputMap ? IncomingMap.from(inputMap.toJSON(), name) : undefined;
  const placeOf = (node: Node): t.SourceLocation | null | undefined => (node as t.Node).loc;
  const locate = locator({
    file: name,
    map,
    startOf: (node) => placeOf(node)!.start,
    excludes: (original) => skipsFile(original, options.excludePatterns),
    parseOriginal: (source, filename) => parseOriginal(babel, source, filename),
  });
  const moved = movedNodes(babel, file.ast.program, file.code);
  return planFile({
    ...parsedFile(babel, file.ast, file.code),
    ids,
    options: { anonymous: options.instrumentAnonymous, args: options.traceArguments, carry: true },
    // A function with no place was written by an earlier plugin.
    locate: (head, given) => (placeOf(head) && !moved.has(head) ? locate(head, given) : undefined),
    originalName: (id) => (placeOf(id) ? map?.nameAt(placeOf(id)!.start) : undefined),
  });
}

function parsedFile({ types }: Babel, { program, comments }: t.File, source: string): ParsedFile {
  return {
    source,
    program: program as Node,
    comments: (comments ?? []) as Comment[],
    childKeys: types.VISITOR_KEYS,
  };
}

function parseOriginal(babel: Babel, source: string, filename: string): ParsedFile {
  const plugins: ParserOptions['plugins'] = ['decorators-legacy'];
  if (/\.[cm]?tsx?$/.test(filename)) plugins.push('typescript');
  if (!/\.[cm]?ts$/.test(filename)) plugins.push('jsx');
  const alone = { configFile: false, babelrc: false, sourceType: 'unambiguous' } as const;
  const ast = babel.parseSync(source, { ...alone, parserOpts: { plugins } })!;
  return parsedFile(babel, ast, source);
}
