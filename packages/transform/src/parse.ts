import { parseSync, visitorKeys, type ParseResult } from 'oxc-parser';
import type { Node } from './ast';
import { Lines } from './lines';
import type { ParsedFile } from './plan';

export type Language = 'js' | 'jsx' | 'ts' | 'tsx';
export type ModuleFormat = 'module' | 'commonjs';

export interface Syntax {
  language: Language;
  /** When unset, CommonJS is tried first, as Node does. */
  format?: ModuleFormat;
}

export function languageOf(file: string): Language {
  if (/\.[cm]?ts$/.test(file)) return 'ts';
  return file.endsWith('.tsx') ? 'tsx' : 'jsx';
}

function attempt(source: string, language: Language, format: ModuleFormat): ParseResult {
  // Semantic errors too: in our `try` block, a clash of declarations could become legal.
  const options = { lang: language, sourceType: format, showSemanticErrors: true };
  return parseSync(`file.${language}`, source, { ...options, preserveParens: true });
}

function firstError(source: string, { errors }: ParseResult): string | undefined {
  const error = errors.find(({ severity }) => String(severity) === 'Error');
  return (
    error && `${error.message}, line ${new Lines(source).at(error.labels[0]?.start ?? 0).line}`
  );
}

/** Why `source` does not parse, if it does not. Builds no tree. */
export function syntaxErrorIn(source: string, syntax: Required<Syntax>): string | undefined {
  return firstError(source, attempt(source, syntax.language, syntax.format));
}

/** Throws a SyntaxError if `source` does not parse. */
export function parse(source: string, syntax: Syntax): ParsedFile & { format: ModuleFormat } {
  let problem: string | undefined;
  for (const format of syntax.format ? [syntax.format] : (['commonjs', 'module'] as const)) {
    const result = attempt(source, syntax.language, format);
    problem = firstError(source, result);
    if (problem !== undefined) continue;
    const program = result.program as unknown as Node;
    return { source, program, comments: result.comments, childKeys: visitorKeys, format };
  }
  throw new SyntaxError(problem);
}
