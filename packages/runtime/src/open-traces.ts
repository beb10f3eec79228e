import type { Context, Span, SpanContext } from '@opentelemetry/api';
import { now, toHrTime } from './clock';
import { endFrame } from './end';
import { emitFolds, emitLateFolds } from './fold';
import { Frame } from './frame';
import { baseOf } from './frame-context';
import { shielded, state } from './host';
import { keep } from './keep';
import { LocalTrace } from './local-trace';
import { settleOpenCredits } from './mute';
import { linkSpan, ORIGIN_KEY, scopeOfSpan, SPAN_KEY, type Scope } from './scope';
import { warnOnce } from './warn';

const CUT_SHORT = 'callspan.cut_short';
/** A promise that never settles or a span that is never ended must not fill the memory. */
const MAX_OPEN_TRACES = 10_000;

// The traces that have unfinished work, as a list. A Map's outgrown tables keep what they held
// until a full collection, which carried every request into the old heap.
let oldest: LocalTrace | undefined;
let newest: LocalTrace | undefined;
let count = 0;

export function rememberOpen(trace: LocalTrace): void {
  if (trace.older || oldest === trace) return;
  trace.older = newest;
  if (newest) newest.newer = trace;
  else oldest = trace;
  newest = trace;
  if (++count <= MAX_OPEN_TRACES) return;
  warnOnce(
    'open traces',
    `more than ${MAX_OPEN_TRACES} traces are unfinished, so the oldest are sent as cut short. Look for spans that are never ended, or promises that never settle.`,
  );
  cutShort(oldest!);
}

/** Ends a function root, and forgets the trace, once nothing in it is open. */
export function closeIfIdle(trace: LocalTrace): void {
  const { root } = trace;
  if (trace.openFrames > 0 || !root?.ended) return;
  if (isClosed(trace)) forget(trace);
  if (root instanceof Frame) endRoot(root);
}

export function isClosed(trace: LocalTrace): boolean {
  return trace.openFrames === 0 && trace.root?.ended === true && !trace.openSpans?.size;
}

function forget(trace: LocalTrace): void {
  const { older, newer } = trace;
  if (older || oldest === trace) {
    if (older) older.newer = newer;
    else oldest = newer;
    if (newer) newer.older = older;
    else newest = older;
    count--;
  }
  trace.older = trace.newer = trace.openSpans = undefined;
  state.lastContext = state.lastScope = undefined;
  if (trace.leases) trace.leases = trace.leases.contexts = undefined;
}

function endRoot({ span, trace, end }: Frame): void {
  if (!span?.isRecording()) return;
  shielded('ending a function span', () => {
    emitLateFolds();
    trace.sumUp(span);
    span.end(toHrTime(trace.epoch, end));
  });
}

/**
 * A span that is no frame's has started: calls under it share its trace. Returns that trace.
 * An unsampled span may be announced too, so that we know when it is over.
 */
export function spanStarted(span: Span, parentContext: Context): LocalTrace | undefined {
  const { host } = state;
  if (!host) return undefined;
  const parentSpan = parentContext.getValue(SPAN_KEY) as Span | undefined;
  let parent = parentSpan && scopeOfSpan(parentSpan);
  const sampled = span.isRecording();
  if (parent?.trace.sampled !== sampled) parent = undefined;
  const trace = parent?.trace ?? new LocalTrace(host, sampled);
  const scope: Scope = {
    trace,
    parent,
    span,
    ended: false,
    end: 0,
    hops: parent?.ended ? parent.hops + 1 : 0,
    tallies: undefined,
    base: baseOf(parentContext),
  };
  trace.root ??= scope;
  linkSpan(span, scope);
  if (!sampled) return trace;
  const origin = !parentSpan && (parentContext.getValue(ORIGIN_KEY) as SpanContext | undefined);
  if (origin) span.addLink({ context: origin });
  rememberOpen(trace);
  if (trace.root !== scope) (trace.openSpans ??= new Set()).add(span);
  return trace;
}

/** Such a span is ending, and can still take attributes. */
export function spanEnding(span: Span): void {
  const scope = scopeOfSpan(span);
  if (!scope || scope instanceof Frame || scope.ended) return;
  const { trace } = scope;
  settleOpenCredits();
  emitFolds(scope);
  scope.ended = true;
  scope.end = now();
  if (trace.root === scope) trace.sumUp(span);
  trace.openSpans?.delete(span);
  closeIfIdle(trace);
}

/** Ends all that is open in a trace, callees first, and marks it. */
function cutShort(trace: LocalTrace, running: readonly Frame[] = []): void {
  const frames = running.filter((frame) => frame.trace === trace);
  for (let pause = trace.waiting; pause; pause = pause.older) frames.push(pause.frame);
  const spans = [...(trace.openSpans ?? [])].reverse();
  if (trace.root?.span && !(trace.root instanceof Frame) && !trace.root.ended)
    spans.push(trace.root.span);
  for (const frame of frames) if (!frame.span) keep(frame, trace.essentialRank(frame.site));
  const at = now();
  for (const frame of frames.sort((a, b) => b.start - a.start)) {
    if (!frame.ended) frame.span?.setAttribute(CUT_SHORT, true);
    endFrame(frame, at);
  }
  for (const span of spans) {
    shielded('ending an open span', () => {
      if (span.isRecording()) span.setAttribute(CUT_SHORT, true).end(toHrTime(trace.epoch, at));
    });
  }
  if (trace.root instanceof Frame && trace.root.ended) endRoot(trace.root);
  forget(trace);
}

/** The program is ending: sends what is still open, marked as cut short. */
export function cutAllShort(): void {
  settleOpenCredits();
  const running = state.running?.stack(now()) ?? [];
  const traces = new Set(running.map((frame) => frame.trace));
  for (let trace = oldest; trace; trace = trace.newer) traces.add(trace);
  for (const trace of traces) {
    if (trace.sampled) cutShort(trace, running);
  }
  // Observers see unsampled calls too.
  for (const frame of running) endFrame(frame, now());
  emitLateFolds();
}
