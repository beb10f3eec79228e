import { roundMs, toHrTime } from './clock';
import type { Frame } from './frame';
import { shielded, state } from './host';
import { contextUnder } from './keep';
import { Rank } from './local-trace';
import type { Scope } from './scope';
import type { Site } from './site';
import { tallyIn, type Tally } from './tally';

/** In `full`, this many calls of one function under one parent each get a span. */
const SHOWN_CALLS = 10;
const LATE_FOLD_DELAY_MS = 1000;

/** Scopes that gained folded calls after their span had ended. */
const lateScopes = new Set<Scope>();

/** Whether the next call of `site` under `parent` is counted, unless it is slow or fails. */
export function foldsUnder(parent: Scope, site: Site): boolean {
  const { trace } = parent;
  if (!trace.folds || !(parent.span || parent.admitted) || trace.room(Rank.ordinary) <= 0)
    return true;
  return (parent.tallies?.get(site)?.kept ?? 0) >= SHOWN_CALLS;
}

/**
 * In `full`, a function's first calls under a parent are sure to be kept. Their spans are made when
 * they end, so that this work is no part of their time.
 */
export function admit(frame: Frame, parent: Scope): void {
  if (foldsUnder(parent, frame.site)) return;
  tallyIn((parent.tallies ??= new Map()), frame.site).kept++;
  frame.admitted = true;
  frame.trace.spans++;
}

/** In `full`, the tally for calls of `site` under `parent` that get no span. */
export function tallyUnder(parent: Scope, site: Site): Tally {
  // A scope that ended without a span has already passed its tallies up.
  while (parent.ended && !parent.span) parent = parent.parent!;
  if (parent.ended) {
    if (lateScopes.size === 0) state.host?.later(emitLateFolds, LATE_FOLD_DELAY_MS);
    lateScopes.add(parent);
  }
  return tallyIn((parent.tallies ??= new Map()), site);
}

export function countCall(frame: Frame, duration: number): void {
  const { trace, site, parent } = frame;
  if (!trace.folds) {
    const cost = trace.cost(site);
    cost.calls++;
    cost.selfMs += frame.selfMs;
    if (!frame.span) trace.callsLeftOut++;
  } else if (!frame.span && parent) fold(frame, parent, duration);
}

function fold(frame: Frame, parent: Scope, duration: number): void {
  const { site } = frame;
  tallyUnder(parent, site).add(1, duration, frame.start, frame.end);
  for (const inner of frame.tallies?.values() ?? []) {
    const outer = tallyUnder(parent, inner.site);
    // The time of a recursive call is already part of its caller's.
    outer.add(inner.calls, inner.site === site ? 0 : inner.totalMs, inner.first, inner.last);
    outer.untimed += inner.untimed;
  }
  frame.tallies = undefined;
}

/** A call that was counted has got a span after all, as the ancestor of later work. */
export function unfold(frame: Frame): void {
  if (!frame.trace.folds) {
    frame.trace.callsLeftOut--;
    return;
  }
  for (let scope = frame.parent; scope; scope = scope.parent) {
    const tally = scope.tallies?.get(frame.site);
    if (!tally || tally.calls === 0) continue;
    tally.calls--;
    tally.totalMs = Math.max(0, tally.totalMs - (frame.end - frame.start));
    return;
  }
}

/** Makes one span for each function that has folded calls under `scope`. */
export function emitFolds(scope: Scope): void {
  const { trace } = scope;
  const tracer = state.host?.tracer;
  if (!scope.tallies || !tracer) return;
  for (const tally of scope.tallies.values()) {
    if (tally.calls === 0) continue;
    if (trace.room(Rank.slow) <= 0) {
      trace.callsLeftOut += tally.calls;
    } else {
      trace.spans++;
      const { site, first, last } = tally;
      const totalMs = tally.untimed > 0 ? Math.min(tally.totalMs, last - first) : tally.totalMs;
      const attributes = {
        ...site.attributes,
        'callspan.calls': tally.calls,
        'callspan.total_ms': roundMs(totalMs),
        ...(tally.untimed > 0 && { 'callspan.untimed_calls': tally.untimed }),
      };
      const options = { attributes, startTime: toHrTime(trace.epoch, first) };
      tracer
        .startSpan(site.name, options, contextUnder(scope, scope.base))
        .end(toHrTime(trace.epoch, last));
    }
    tally.clear();
  }
}

export function emitLateFolds(): void {
  for (const scope of lateScopes) shielded('folding calls', () => emitFolds(scope));
  lateScopes.clear();
}
