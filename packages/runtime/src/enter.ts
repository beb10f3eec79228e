import type { Context, Span } from '@opentelemetry/api';
import { Carrier } from './carrier';
import { now } from './clock';
import { admit, foldsUnder } from './fold';
import { Frame } from './frame';
import { baseOf, FrameContext, inFrame } from './frame-context';
import { shielded, state, type Host } from './host';
import { Rank } from './local-trace';
import { changingFrame, grantUncounted, noteChange, passMuted, renewCredit, uncount } from './mute';
import { mayStartTrace, silentScope, startTrace } from './roots';
import { openAncestor, scopeOfSpan, SPAN_KEY, SUPPRESS_KEY, type Scope } from './scope';
import type { Site } from './site';
import type { Suspendable } from './untimed';
import { describeArguments } from './values';

/** Work that arrives this long after all of its ancestors have ended starts a trace of its own. */
const LATE_MS = 10_000;
/** A chain of callbacks this long is cut, or it would hold every link in memory. */
const MAX_HOPS = 32;

/** Decides what a call becomes: a frame, a count or nothing. The cheapest checks come first. */
export function enter(site: Site, args?: unknown[], createdIn?: Context): Suspendable | undefined {
  const { host } = state;
  if (!host) {
    grantUncounted(site);
    return site.untimed;
  }
  if (state.busy) return site.untimed;
  if (site.isPassive) return untimed(host, site);
  if (state.offer) {
    const { wrapper, frame } = state.offer;
    state.offer = undefined;
    if (wrapper.handOver(frame, site, args)) return frame;
  }
  const { running } = state;
  const isDue = site.granted > 0 && site.muted && running !== undefined;
  if (isDue && renewCredit(site)) return undefined;
  const active = host.active();
  // What `openFrame` would do for the usual call in `lean`. Right here, it takes a sixth less time.
  if (active === running && !site.muted && !args && !createdIn && isPlain(running)) {
    const at = now();
    noteChange(at);
    const frame = new Frame(site, running.trace, running, running.base, 0, at);
    frame.run(running, frame, at);
    running.trace.openFrames++;
    return frame;
  }
  const origin = createdIn || active;
  const parent = scopeIn(host, origin);
  if (parent === null) return untimed(host, site);
  if (state.observers.length === 0) {
    if (parent && !parent.trace.sampled && !isOver(parent)) {
      // Any site can go on credit while we are sure to hear of the next change of context.
      const isSafe = host.carriesContext && !site.untimed && (state.enclosed > 0 || running);
      if (site.muted || isSafe) grantUncounted(site);
      return untimed(host, site);
    } else if (
      site.muted &&
      !isDue &&
      (!parent || foldsUnder(parent, site)) &&
      passMuted(site, parent)
    ) {
      return undefined;
    }
  }
  return openFrame(host, site, active, origin, parent, args);
}

/** Whether a call under `parent` needs none of the decisions that `enter` goes on to make. */
function isPlain({ trace, ended }: Frame): boolean {
  return (
    trace.sampled &&
    !trace.folds &&
    !trace.loan &&
    !ended &&
    state.observers.length === 0 &&
    !state.meter
  );
}

/** Where context does not follow an await by itself, even a call with no frame must carry it. */
function untimed(host: Host, site: Site): Suspendable | undefined {
  return site.isAsync && !host.carriesContext ? new Carrier(host, site) : site.untimed;
}

/** A muted call threw. It gets a frame after all, of no length. */
export function failUntimed(site: Site, error: unknown): void {
  const { host } = state;
  if (!host || state.busy) return;
  const active = host.active();
  const parent = scopeIn(host, active);
  if (parent === null || (parent && !parent.trace.sampled)) return;
  uncount(site, parent);
  const frame = openFrame(host, site, active, active, parent);
  frame.fail(error);
  frame.exit();
}

/** The scope that calls in `context` are made under; null if tracing is suppressed there. */
function scopeIn(host: Host, context: Context): Scope | undefined | null {
  if (context instanceof Frame) return context;
  if (context !== state.lastContext) {
    state.lastScope = lookUpScope(host, context);
    state.lastContext = context;
  }
  return state.lastScope;
}

function lookUpScope(host: Host, context: Context): Scope | undefined | null {
  if (context.getValue(SUPPRESS_KEY) === true) return null;
  if (context instanceof FrameContext) return context.frame;
  const span = context.getValue(SPAN_KEY) as Span | undefined;
  if (!span) return undefined;
  return scopeOfSpan(span) ?? (isUnsampled(span) ? silentScope(host) : undefined);
}

function isUnsampled(span: Span): boolean {
  const { traceFlags, spanId } = span.spanContext();
  return (traceFlags & 1) === 0 && spanId !== '0000000000000000';
}

/** Whether the trace of `parent` is over, so that a new call should not join it. */
function isOver(parent: Scope): boolean {
  if (parent.trace.loan?.recalled) return true;
  if (!parent.ended || openAncestor(parent)) return false;
  const { root, sampled } = parent.trace;
  if (!root) return true;
  if (sampled && parent.trace.room(Rank.slow) <= 0) return true;
  return parent.hops >= MAX_HOPS || now() - Math.max(root.end, parent.end) > LATE_MS;
}

function openFrame(
  host: Host,
  site: Site,
  active: Context,
  origin: Context,
  parent: Scope | undefined,
  args?: unknown[],
): Frame {
  const described = args && describeArguments(site, args);
  const at = now();
  changingFrame(at, state.running, parent);
  let frame: Frame;
  if (parent && !isOver(parent)) {
    if (parent.ended && parent.hops >= MAX_HOPS) parent = openAncestor(parent)!;
    const hops = parent.ended ? parent.hops + 1 : 0;
    frame = new Frame(site, parent.trace, parent, baseOf(origin), hops, at);
    if (frame.trace.folds && frame.trace.sampled) admit(frame, parent);
  } else {
    const base = parent ? baseOf(origin).deleteValue(SPAN_KEY) : baseOf(origin);
    if (mayStartTrace(host, site, base, at)) {
      frame = startTrace(host, site, base, parent, at);
    } else {
      frame = new Frame(site, silentScope(host).trace, undefined, base, 0, at);
    }
  }
  frame.args = described;
  if (state.observers.length > 0) announce(frame);
  frame.run(active, origin === active ? frame : inFrame(frame, baseOf(active)), at);
  frame.trace.openFrames++;
  return frame;
}

function announce(frame: Frame): void {
  for (const observer of state.observers) {
    shielded('a call observer', () => observer.entered?.(frame));
  }
}
