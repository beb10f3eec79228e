import type { Answers, FindingGroup, FunctionRow, Listing, Status, TraceSummary } from './answers';
import { functionRows } from './functions';
import { clip, findingOf, mentions, placeOf } from './meaning';
import type { Span } from './span';
import type { Trace } from './trace';

const MAX_LISTED = 2000;
const MAX_FINDINGS = 200;
const MAX_SEEN = 5;
const MAX_SERVICES = 500;
const FIGURES = ['calls', 'self', 'total', 'p95', 'errors'] as const;

const listing = <Item>(items: Item[], max: number = MAX_LISTED): Listing<Item> => ({
  items: items.slice(0, max),
  total: items.length,
});

const wordsOf = (params: URLSearchParams): string[] =>
  params.get('q')?.toLowerCase().match(/\S+/g) ?? [];

/** The traces that pass the filters. */
function chosen(traces: Iterable<Trace>, params: URLSearchParams): Trace[] {
  const words = wordsOf(params);
  const service = params.get('service');
  const minMs = Number(params.get('min')) || 0;
  const [errors, findings] = [params.has('errors'), params.has('findings')];
  return [...traces].filter(
    (trace) =>
      (!service || trace.summary.services.includes(service)) &&
      trace.summary.duration >= minMs &&
      (!errors || trace.summary.errors > 0) &&
      (!findings || trace.summary.findings > 0) &&
      (words.length === 0 || trace.mentions(words)),
  );
}

/** In a table, the service also chooses among the spans of a trace. */
function isOfService(span: Span, params: URLSearchParams): boolean {
  const service = params.get('service');
  return !service || clip(span.service) === service;
}

/** Puts first the items that the text names: the others only share a trace with a match. */
function namedFirst<Item>(
  items: Item[],
  params: URLSearchParams,
  nameOf: (item: Item) => string,
): Item[] {
  const words = wordsOf(params);
  const isNamed = (item: Item): boolean =>
    words.every((word) => nameOf(item).toLowerCase().includes(word));
  return [...items.filter(isNamed), ...items.filter((item) => !isNamed(item))];
}

export function statusOf(traces: Iterable<Trace>, evictedTraces: number): Status {
  const summaries = Array.from(traces, (trace) => trace.summary);
  const services = new Set(summaries.flatMap((summary) => summary.services));
  return {
    traces: summaries.length,
    spans: summaries.reduce((sum, summary) => sum + summary.spans, 0),
    findings: summaries.reduce((sum, summary) => sum + summary.findings, 0),
    services: [...services].slice(0, MAX_SERVICES).sort(),
    evictedTraces,
  };
}

export function listTraces(traces: Iterable<Trace>, params: URLSearchParams): Answers['traces'] {
  const key: keyof TraceSummary = params.get('order') === 'slowest' ? 'duration' : 'start';
  const summaries = chosen(traces, params).map((trace) => trace.summary);
  return listing(summaries.sort((a, b) => b[key] - a[key]));
}

export function listFunctions(
  traces: Iterable<Trace>,
  params: URLSearchParams,
): Listing<FunctionRow> {
  const shares = chosen(traces, params).flatMap((trace) => trace.shares);
  const rows = functionRows(shares.filter((share) => isOfService(share.span, params)));
  const key = FIGURES.find((figure) => figure === params.get('sort')) ?? 'self';
  rows.sort((a, b) => b[key] - a[key] || b.self - a.self);
  return listing(namedFirst(rows, params, (row) => row.name));
}

/** A finding stands on each trace that it happened in. Here those of one place are one item. */
export function listFindings(
  traces: Iterable<Trace>,
  params: URLSearchParams,
): Answers['findings'] {
  const groups = new Map<string, FindingGroup>();
  const withFindings = chosen(traces, params).filter((trace) => trace.summary.findings > 0);
  for (const { spans, summary } of withFindings.sort((a, b) => b.summary.start - a.summary.start)) {
    for (const span of spans.values()) {
      const finding = findingOf(span);
      if (!finding || !isOfService(span, params)) continue;
      const [service, place] = [clip(span.service), placeOf(span)];
      const key = JSON.stringify([service, finding.kind, place ?? finding.message]);
      const group = groups.get(key) ?? { ...finding, key, service, place, count: 0, seen: [] };
      groups.set(key, group);
      if (group.count++ >= MAX_SEEN) continue;
      const address = { trace: span.traceId, span: span.spanId };
      group.seen.push({ ...address, traceName: summary.name, time: span.start });
    }
  }
  // Not by time or count, which would reorder the page under its reader.
  const sorted = [...groups.values()].sort((a, b) => (a.key < b.key ? -1 : 1));
  return listing(
    namedFirst(sorted, params, ({ kind, message }) => `${kind} ${message}`),
    MAX_FINDINGS,
  );
}

export function listMatches(trace: Trace | undefined, params: URLSearchParams): string[] {
  const words = wordsOf(params);
  if (!trace || words.length === 0) return [];
  return [...trace.spans.values()]
    .filter((span) => words.every((word) => mentions(span, word)))
    .map((span) => span.spanId);
}
