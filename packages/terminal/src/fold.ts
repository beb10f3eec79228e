import type { SpanRecord } from './record';

const QUICK_MS = 1;

const keyOf = ({ parentId, name, file, line }: SpanRecord): string =>
  `${parentId} ${name} ${file}:${line}`;

/**
 * The first calls of a loop are spans of their own, and the rest one folded span. Those first calls
 * join the folded row when they have nothing to tell, so a loop is one row with its whole count.
 */
export function foldQuickCalls(spans: readonly SpanRecord[]): SpanRecord[] {
  const parents = new Set(spans.map((span) => span.parentId));
  const folds = new Map<string, SpanRecord>();
  const rest: SpanRecord[] = [];
  for (const span of spans) {
    if (span.folded && !span.failure && !folds.has(keyOf(span))) folds.set(keyOf(span), span);
    else rest.push(span);
  }
  const kept: SpanRecord[] = [];
  for (const span of rest) {
    const fold = folds.get(keyOf(span));
    const ms = span.endMs - span.startMs;
    const tells = span.folded ?? span.failure ?? span.unfinished ?? span.args ?? span.result;
    if (!fold?.folded || tells || ms >= QUICK_MS || parents.has(span.spanId)) {
      kept.push(span);
      continue;
    }
    folds.set(keyOf(span), {
      ...fold,
      startMs: Math.min(fold.startMs, span.startMs),
      endMs: Math.max(fold.endMs, span.endMs),
      folded: { ...fold.folded, calls: fold.folded.calls + 1, totalMs: fold.folded.totalMs + ms },
    });
  }
  return [...kept, ...folds.values()];
}
