import type { Context, Link, Span } from '@opentelemetry/api';
import { roundMs, toHrTime } from './clock';
import { recordFailure } from './failure';
import { emitFolds, unfold } from './fold';
import type { Frame } from './frame';
import { shielded, state } from './host';
import { Rank } from './local-trace';
import { keptAncestor, linkSpan, SPAN_KEY, type Scope } from './scope';
import { describeResult } from './values';

/** The span of a frame, for someone who needs one now. Past the budget it is an ancestor's. */
export function spanOf(frame: Frame): Span | undefined {
  if (!frame.span && frame.trace.sampled && !state.busy) {
    frame.needed = true;
    keep(frame, frame.trace.essentialRank(frame.site));
  }
  let scope: Scope = frame;
  while (!scope.span && !scope.admitted && scope.parent) scope = scope.parent;
  if (!scope.span && scope.admitted && !state.busy) keep(scope as Frame, Rank.ordinary);
  return keptAncestor(scope).span;
}

/** Gives a frame its span, ancestors first, if the budget has room for `rank`. */
export function keep(frame: Frame, rank: Rank): void {
  let room = frame.admitted ? 1 : frame.trace.room(rank);
  if (room <= 0) return;
  const chain: Frame[] = [];
  let parent = frame.parent!;
  // Only frames can lack a span.
  for (; !parent.span; parent = parent.parent!) chain.push(parent as Frame);
  // When they do not all fit, the outermost ancestors and the frame itself say the most.
  const kept = chain.reverse().filter((ancestor) => ancestor.admitted || --room > 0);
  for (const next of [...kept, frame]) {
    startFrameSpan(next, contextUnder(parent, next.base));
    if (!next.span) return;
    if (next.ended) {
      unfold(next);
      endFrameSpan(next);
    }
    parent = next;
  }
}

export function contextUnder(parent: Scope, base: Context): Context {
  return base.getValue(SPAN_KEY) === parent.span ? base : base.setValue(SPAN_KEY, parent.span);
}

export function startFrameSpan(frame: Frame, context: Context, links?: Link[]): void {
  shielded('starting a function span', () => {
    const { host, site, trace } = frame;
    const startTime = toHrTime(trace.epoch, frame.start);
    const { attributes } = site;
    const span = host.tracer.startSpan(site.name, { startTime, attributes, links }, context);
    linkSpan(span, frame);
    frame.span = span;
    if (!frame.admitted) trace.spans++;
  });
}

/** Writes on the span what the frame did, as soon as it has ended. */
function describeOutcome(frame: Frame, span: Span): void {
  if (frame.site.isAsync) span.setAttribute('callspan.busy_ms', roundMs(frame.busyMs));
  if (frame.args !== undefined) span.setAttribute('callspan.args', frame.args);
  if (frame.failed) {
    recordFailure(span, frame.outcome, frame.trace, toHrTime(frame.trace.epoch, frame.end));
  } else if (
    (frame.site.recordsResult || frame.host.settings.results) &&
    frame.outcome !== undefined
  ) {
    span.setAttribute('callspan.result', describeResult(frame.site, frame.outcome));
  }
}

export function endFrameSpan(frame: Frame): void {
  shielded('ending a function span', () => {
    const span = frame.span!;
    emitFolds(frame);
    if (!span.isRecording()) return;
    describeOutcome(frame, span);
    // A root waits for the calls that outlive it, so that its summary counts them.
    if (frame.parent) span.end(toHrTime(frame.trace.epoch, frame.end));
  });
}
