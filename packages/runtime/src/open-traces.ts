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

export const CUT_SHORT = 'callspan.cut_short';
/** A promise that never settles or a span that is never ended must not fill the memory. */
const MAX_OPEN_TRACES = 10_000;

/** The traces that have unfinished work, oldest first, with their open spans that are no frame's. */
const open = new Map<LocalTrace, Set<Span> | undefined>();

export function rememberOpen(trace: LocalTrace): void {
  if (open.has(trace)) return;
  open.set(trace, undefined);
  if (open.size <= MAX_OPEN_TRACES) return;
  warnOnce(
    'open traces',
    `more than ${MAX_OPEN_TRACES} traces are unfinished, so the oldest are sent as cut short. Look for spans that are never ended, or promises that never settle.`,
  );
  cutShort(open.keys().next().value!);
}

/** Ends a function root, and forgets the trace, once nothing in it is open. */
export function closeIfIdle(trace: LocalTrace): void {
  const { root } = trace;
  if (trace.openFrames > 0 || !root?.ended) return;
  if (isClosed(trace)) forget(trace);
  if (root instanceof Frame) endRoot(root);
}

export function isClosed(trace: LocalTrace): boolean {
  return trace.openFrames === 0 && trace.root?.ended === true && !open.get(trace)?.size;
}

function forget(trace: LocalTrace): void {
  open.delete(trace);
  state.lastContext = state.lastScope = undefined;
  if (trace.leases) trace.leases = trace.leases.contexts = undefined;
}

function endRoot({ span, trace, end }: Frame): void {
  if (!span?.isRecording()) return;
  shielded('ending a function span', () => {
    emitLateFolds();
    span.setAttributes(trace.summary()).end(toHrTime(trace.epoch, end));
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
  const trace = parent?.trace ?? new LocalTrace(host.settings, sampled);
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
  open.set(trace, (open.get(trace) ?? new Set<Span>()).add(span));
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
  if (trace.root === scope) span.setAttributes(trace.summary());
  open.get(trace)?.delete(span);
  closeIfIdle(trace);
}

/** Ends all that is open in a trace, callees first, and marks it. */
function cutShort(trace: LocalTrace, running: readonly Frame[] = []): void {
  const frames = running.filter((frame) => frame.trace === trace);
  for (let frame = trace.waiting; frame; frame = frame.older) frames.push(frame);
  const spans = [...(open.get(trace) ?? [])].reverse();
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
  for (const trace of new Set([...running.map((frame) => frame.trace), ...open.keys()])) {
    if (trace.sampled) cutShort(trace, running);
  }
  // Observers see unsampled calls too.
  for (const frame of running) endFrame(frame, now());
  emitLateFolds();
}
