// A muted site is given credit: a number of calls that pass with a decrement and nothing else.
// Whenever the active frame changes (in `lean`, the trace), the credit that was used is counted
// where it was given, and the rest is taken back.
import { now } from './clock';
import { tallyUnder } from './fold';
import type { Frame } from './frame';
import { state } from './host';
import type { LocalTrace } from './local-trace';
import type { Scope } from './scope';
import type { Site } from './site';

/** A site is muted after this many timed calls within a second that are tiny on average. */
const WINDOW_CALLS = 100;
const HOT_MS = 1000;
const TINY_MS = 0.02;
/** A muted call that is timed and takes this long ends the muting. */
const UNMUTE_MS = 10 * TINY_MS;
/** A muted site is looked at again after this many calls, or this long. */
const CHECK_CALLS = 64;
const RETIME_MS = 100;
/** Up to this many calls between two changes of context are cheaper to count than to settle. */
const FEW_CALLS = 4;
const ENDLESS_CREDIT = 2 ** 30 - 1;

const creditors: Site[] = [];
let owner: Scope | undefined;
/** Clock readings. In variables of their own, each new one would be a new heap object. */
const last = { change: 0, settlement: 0 };
/** Tells one time between two settlements from the next. */
let stretch = 0;

export function noteTiming(frame: Frame, duration: number): void {
  const { site, end } = frame;
  // An async function is never muted: its next call may wait for seconds, however many did not.
  if (site.untimed || frame.failed) return;
  site.timedAt = end;
  if (frame.needed || (site.muted && duration > UNMUTE_MS)) {
    site.muted = false;
    site.windowCalls = 0;
  } else if (site.muted) {
    site.meanMs += (duration - site.meanMs) / 8;
    site.meanSelfMs += (frame.selfMs - site.meanSelfMs) / 8;
  } else {
    if (site.windowCalls === 0) {
      site.windowStart = frame.start;
      site.windowMs = site.windowSelfMs = 0;
    }
    site.windowMs += duration;
    site.windowSelfMs += frame.selfMs;
    if (++site.windowCalls === WINDOW_CALLS) judge(frame);
  }
}

function judge({ site, end, trace }: Frame): void {
  site.meanMs = site.windowMs / WINDOW_CALLS;
  site.meanSelfMs = site.windowSelfMs / WINDOW_CALLS;
  const tinyMs = Math.min(TINY_MS, trace.settings.minDurationMs);
  site.muted = site.meanMs < tinyMs && end - site.windowStart < HOT_MS;
  site.windowCalls = 0;
  site.callsToCheck = CHECK_CALLS;
  site.checkedAt = end;
}

/** Counts a muted call and gives credit for the next ones. False when this one should be timed. */
export function passMuted(site: Site, parent: Scope | undefined): boolean {
  const mayCount = parent !== undefined && !parent.trace.folds && !state.meter;
  const settledBefore = last.settlement;
  const isSettled = mayCount && creditors.length === 0 && state.running !== undefined;
  if (!isSettled && parent !== owner && !sharesCredit(parent, owner)) settleCredits(now());
  if (last.change - site.timedAt > RETIME_MS) return false;
  if (site.callsToCheck <= 0 && !isStillTiny(site)) return false;
  if (mayCount && (!state.running || isOneOfFew(site))) {
    site.callsToCheck--;
    // Under no frame, each call reads the clock, and cannot have taken longer than since the last.
    const elapsed = state.running ? Infinity : last.settlement - settledBefore;
    countInLean(parent.trace, site, 1, Math.min(site.meanSelfMs, elapsed));
    return true;
  }
  const calls = site.callsToCheck;
  site.callsToCheck = 0;
  owner = parent;
  grant(site, calls);
  // With no frame on the stack, nothing tells us when this callback ends and another one begins.
  if (parent && !state.running) settleCredits(now(), site.meanMs);
  return true;
}

function isOneOfFew(site: Site): boolean {
  if (site.stretch !== stretch) {
    site.stretch = stretch;
    site.stretchCalls = 0;
  }
  return ++site.stretchCalls <= FEW_CALLS;
}

function countInLean(trace: LocalTrace, site: Site, calls: number, estimatedMs: number): void {
  const cost = trace.cost(site);
  cost.calls += calls;
  cost.selfMs += estimatedMs;
  cost.isEstimate = true;
  trace.callsLeftOut += calls;
}

/** If all the calls since the last check fitted in so little time, they were still tiny. */
function isStillTiny(site: Site): boolean {
  const at = now();
  const { checkedAt } = site;
  site.checkedAt = at;
  site.callsToCheck = CHECK_CALLS;
  return at - checkedAt < CHECK_CALLS * TINY_MS && at - site.timedAt < RETIME_MS;
}

/**
 * The quick way to more credit, for a site that has used its own up under a running frame: nothing
 * has changed since, or it would have been settled. False when this call should be timed.
 */
export function renewCredit(site: Site): boolean {
  if (!isStillTiny(site)) return false;
  site.callsToCheck = 0;
  grant(site, CHECK_CALLS);
  return true;
}

/** Gives credit to a site whose calls nobody counts: with no SDK, or in an unsampled trace. */
export function grantUncounted(site: Site): void {
  if (owner) settleCredits(now());
  grant(site, state.host ? CHECK_CALLS : ENDLESS_CREDIT);
}

/** The call that asks is the first to use the credit. */
function grant(site: Site, calls: number): void {
  if (site.granted === 0) creditors.push(site);
  site.granted = Math.min(site.granted + calls, ENDLESS_CREDIT);
  site.credit = calls - 1;
}

/** Takes one muted call out of the count, because it is getting a frame. */
export function uncount(site: Site, parent: Scope | undefined): void {
  if (site.granted > site.credit) site.credit++;
  else if (parent && !parent.trace.folds && parent.trace.cost(site).calls > 0)
    countInLean(parent.trace, site, -1, 0);
}

/** Where calls are counted for each trace and not for each parent, credit is good all through it. */
function sharesCredit(a: Scope | undefined, b: Scope | undefined): boolean {
  return (
    a !== undefined && a.trace === b?.trace && !(a.trace.folds && a.trace.sampled) && !state.meter
  );
}

/** Call this before the running frame changes from or to one of these. */
export function changingFrame(
  at: number,
  outer: Scope | undefined,
  inner: Scope | undefined,
): void {
  // Settling at each frame, acorn's parser spent most of its time getting credit again.
  if (sharesCredit(outer, inner)) noteChange(at);
  else settleCredits(at);
}

/** For a change of frame that credit lasts through. */
export function noteChange(at: number): void {
  last.change = at;
}

/** Call this before the active context changes. */
function settleCredits(at: number, elapsed: number = at - last.settlement): void {
  last.change = last.settlement = at;
  stretch = (stretch + 1) | 0;
  state.meter?.changing(at, creditors);
  if (creditors.length > 0) collect(at, elapsed);
}

function collect(at: number, elapsed: number): void {
  const scope = owner?.trace.sampled ? owner : undefined;
  owner = undefined;
  // The means were measured with the clock's own cost, so they can add up to more than there was.
  let estimate = 0;
  for (const site of creditors) estimate += (site.granted - site.credit) * site.meanSelfMs;
  const scale = estimate > elapsed ? elapsed / estimate : 1;
  for (let site = creditors.pop(); site; site = creditors.pop()) {
    const calls = site.granted - site.credit;
    site.callsToCheck = Math.min(site.credit, CHECK_CALLS);
    site.granted = site.credit = 0;
    if (!scope || calls === 0) continue;
    const share = calls * scale;
    if (scope.trace.folds) {
      const tally = tallyUnder(scope, site);
      tally.add(calls, share * site.meanMs, at - elapsed, at);
      tally.untimed += calls;
    } else countInLean(scope.trace, site, calls, share * site.meanSelfMs);
  }
  if (scope && state.running && !sharesCredit(scope, state.running))
    state.running.selfMs -= estimate * scale;
}

/** For a change of context that reads no clock of its own. */
export function settleOpenCredits(): void {
  if (creditors.length > 0) settleCredits(now());
}

/** Has the next `calls` calls of a muted site timed. */
export function unmute(site: Site, calls: number): void {
  site.muted = false;
  site.windowCalls = -calls;
}

/** Call with 1 before a call in another context, and with -1 after it. */
export function switchingContext(depthChange: 1 | -1): void {
  state.enclosed += depthChange;
  settleOpenCredits();
}
