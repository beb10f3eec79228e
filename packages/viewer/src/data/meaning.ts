// What a span's attributes mean to the viewer. Any sender may set them, to a value of any type.
import type { Span, Value } from './span';

const MAX_LABEL = 300;

export interface Place {
  file: string;
  line?: number;
}

export interface Finding {
  kind: string;
  message: string;
  fix: string;
}

export const textOf = (value: Value | undefined): string =>
  typeof value === 'string' ? value : value === undefined ? '' : JSON.stringify(value);

export const clip = (text: string, length: number = MAX_LABEL): string =>
  text.length > length ? `${text.slice(0, length)}…` : text;

export function amountOf(span: Span, key: string): number | undefined {
  const value = span.attributes[key];
  return typeof value === 'number' && value >= 0 && value < 2 ** 53 ? value : undefined;
}

/** The calls that a folded span stands for, and their time together. */
export function foldOf(span: Span): { calls: number; total: number } | undefined {
  const calls = amountOf(span, 'callspan.calls');
  if (!calls) return undefined;
  return { calls, total: amountOf(span, 'callspan.total_ms') ?? span.duration };
}

export function placeOf(span: Span): Place | undefined {
  const file = span.attributes['code.file.path'] ?? span.attributes['code.filepath'];
  if (typeof file !== 'string' || !file) return undefined;
  const line = amountOf(span, 'code.line.number') ?? amountOf(span, 'code.lineno');
  return { file: clip(file, 4096), line };
}

export function findingOf({ attributes }: Span): Finding | undefined {
  const kind = attributes['callspan.finding.kind'];
  if (kind === undefined) return undefined;
  return {
    kind: clip(textOf(kind)),
    message: clip(textOf(attributes['callspan.finding.message']), 2000),
    fix: clip(textOf(attributes['callspan.finding.fix']), 2000),
  };
}

/** An HTTP span with no route is named by its method alone, which tells two of them apart badly. */
export function labelOf({ name, attributes }: Span): string {
  if (name !== (attributes['http.request.method'] ?? attributes['http.method']))
    return clip(name) || '(no name)';
  const url = attributes['url.full'] ?? attributes['http.url'] ?? attributes['url.path'];
  const target = clip(textOf(url))
    .replace(/^\w+:\/\/([^/]*@)?|[?#].*/g, '')
    .replace(/^(localhost|127\.0\.0\.1|\[::1\])(:\d+)?(?=\/)/, '');
  return clip(`${name} ${target}`.trimEnd());
}

/** Tells one function from another. */
export function siteOf(span: Span): string {
  const place = placeOf(span);
  return JSON.stringify([clip(span.service), labelOf(span), span.kind, place?.file, place?.line]);
}

/** Whether the span's ids, names, attributes or events hold `word`, which is in lower case. */
export function mentions(span: Span, word: string): boolean {
  const has = (text: string): boolean => text.toLowerCase().includes(word);
  const inValues = ({ attributes }: Pick<Span, 'attributes'>): boolean =>
    Object.entries(attributes).some(([key, value]) =>
      has(word.includes('=') ? `${key}=${textOf(value)}` : textOf(value)),
    );
  return (
    span.traceId.startsWith(word.length >= 6 ? word : '-') ||
    span.spanId === word ||
    [span.name, span.service, span.statusMessage ?? ''].some(has) ||
    inValues(span) ||
    span.events.some((event) => has(event.name) || inValues(event))
  );
}
