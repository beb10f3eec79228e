import type { Context, Span, SpanContext } from '@opentelemetry/api';
import { Frame } from './frame';
import type { Host } from './host';
import { startFrameSpan } from './keep';
import { LocalTrace } from './local-trace';
import { rememberOpen } from './open-traces';
import { keptAncestor, LOAN_KEY, type Loan, ORIGIN_KEY, SPAN_KEY, type Scope } from './scope';
import type { Site } from './site';
import { warnOnce } from './warn';

/** A function's first calls in a second, or under a remote parent, are let past the cap. */
const FIRST_CALLS = 10;

let second = -1;
let started = 0;
const startedUnder = new WeakMap<Span, number>();

/** The rate cap on calls outside any trace. One hot function cannot use it up for the others. */
export function mayStartTrace(host: Host, site: Site, base: Context, at: number): boolean {
  const remote = base.getValue(SPAN_KEY) as Span | undefined;
  if (remote) {
    const count = startedUnder.get(remote) ?? 0;
    startedUnder.set(remote, count + 1);
    if (count < FIRST_CALLS) return true;
  }
  const current = Math.floor(at / 1000);
  if (second !== current) [second, started] = [current, 0];
  if (site.rootSecond !== current) [site.rootSecond, site.roots] = [current, 0];
  const cap = host.settings.maxTracesPerSecond;
  if (started < (site.roots < Math.min(FIRST_CALLS, cap) ? 2 * cap : cap)) {
    started++;
    site.roots++;
    return true;
  }
  if (cap > 0) {
    warnOnce(
      'trace rate',
      `calls outside any trace, such as ${site.name}, start more than ${cap} traces a second, so the rest are not traced. Call them from one function, or raise CALLSPAN_MAX_TRACES_PER_SECOND (in code, maxTracesPerSecond).`,
    );
  }
  return false;
}

/** Makes the frame of a local root. Its span starts at once, because the sampler must decide. */
export function startTrace(
  host: Host,
  site: Site,
  base: Context,
  origin: Scope | undefined,
  at: number,
): Frame {
  const trace = new LocalTrace(host, false);
  const frame = new Frame(site, trace, undefined, base, 0, at);
  trace.root = frame;
  if (base.getValue(SPAN_KEY)) trace.loan = base.getValue(LOAN_KEY) as Loan | undefined;
  const linked =
    (base.getValue(ORIGIN_KEY) as SpanContext | undefined) ??
    (origin && keptAncestor(origin).span?.spanContext());
  startFrameSpan(frame, base, linked && [{ context: linked }]);
  trace.sampled = frame.span?.isRecording() ?? false;
  if (trace.sampled) rememberOpen(trace);
  return frame;
}

const silentScopes = new WeakMap<Host, Scope>();

/** The parent of calls that no trace wants: unsampled ones, and those over the rate cap. */
export function silentScope(host: Host): Scope {
  let scope = silentScopes.get(host);
  if (!scope) {
    scope = {
      trace: new LocalTrace(host, false),
      parent: undefined,
      span: undefined,
      ended: false,
      end: 0,
      hops: 0,
      tallies: undefined,
      base: undefined as never,
    };
    silentScopes.set(host, scope);
  }
  return scope;
}
