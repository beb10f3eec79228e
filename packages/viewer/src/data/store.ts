import { UNCHANGED } from './answers';
import { listFindings, listFunctions, listMatches, listTraces, statusOf } from './queries';
import { bytesOf, bytesOfSpan } from './size';
import type { Attributes, Span } from './span';
import { Trace } from './trace';

export interface Limits {
  spans: number;
  bytes: number;
}

const LIMITS: Limits = { spans: 200_000, bytes: 256 * 2 ** 20 };
/** One trace may take this much of each limit, so that an endless one leaves room for the rest. */
const TRACE_SHARE = 1 / 4;
const BYTES_PER_TRACE = 1000;

/** Holds traces, and answers the page's questions. It runs in the server, and in an exported page. */
export class TraceStore {
  /** Rises with each change. */
  revision = 0;
  /** How many traces have been let go to bound the memory. */
  evictedTraces = 0;
  /** How many spans have been let go from traces that outgrew their share. */
  evictedSpans = 0;
  /** The trace that has gone longest without a new span comes first. */
  private readonly traces = new Map<string, Trace>();
  private readonly resourceUsers = new Map<Attributes, number>();
  private spanCount = 0;
  private bytes = 0;

  constructor(private readonly limits: Limits = LIMITS) {}

  /** A span that comes again takes the place of its earlier copy. */
  add(spans: readonly Span[]): void {
    if (spans.length === 0) return;
    this.revision++;
    const changed = new Set<Trace>();
    for (const span of spans) {
      const trace = this.traces.get(span.traceId) ?? new Trace();
      if (!changed.has(trace)) {
        changed.add(trace);
        if (!this.traces.delete(span.traceId)) this.bytes += BYTES_PER_TRACE;
        this.traces.set(span.traceId, trace);
        trace.changed(this.revision);
      }
      const earlier = trace.spans.get(span.spanId);
      if (earlier) this.account(trace, earlier, -1);
      trace.spans.set(span.spanId, span);
      this.account(trace, span, 1);
    }
    for (const trace of changed) this.trim(trace);
    this.evict();
  }

  /** Every span that is held. */
  spans(): Span[] {
    return [...this.traces.values()].flatMap((trace) => [...trace.spans.values()]);
  }

  /** Serves `GET /api/NAME?params`. Nothing means 404. */
  answer(name: string, params: URLSearchParams): unknown {
    const trace = this.traces.get(params.get('trace') ?? '');
    switch (name) {
      case 'status':
        return statusOf(this.traces.values(), this.evictedTraces);
      case 'traces':
        return listTraces(this.traces.values(), params);
      case 'functions':
        return listFunctions(this.traces.values(), params);
      case 'findings':
        return listFindings(this.traces.values(), params);
      case 'trace':
        if (!trace) return null;
        return params.get('have') === String(trace.revision) ? UNCHANGED : trace.waterfall();
      case 'span':
        return trace?.spans.get(params.get('span') ?? '') ?? null;
      case 'matches':
        return listMatches(trace, params);
      default:
        return undefined;
    }
  }

  private account(trace: Trace, span: Span, sign: 1 | -1): void {
    const bytes = sign * bytesOfSpan(span);
    trace.bytes += bytes;
    this.bytes += bytes;
    this.spanCount += sign;
    const before = this.resourceUsers.get(span.resource) ?? 0;
    const after = before + sign;
    if (after === 0) this.resourceUsers.delete(span.resource);
    else this.resourceUsers.set(span.resource, after);
    if (before === 0 || after === 0) this.bytes += sign * bytesOf(span.resource);
  }

  /** Spans arrive as they end, so dropping the first to arrive spares the root and its near kin. */
  private trim(trace: Trace): void {
    for (const span of trace.spans.values()) {
      const share = Math.max(trace.spans.size / this.limits.spans, trace.bytes / this.limits.bytes);
      const isAloneTooLarge = this.traces.size === 1 && this.isOverLimit();
      if ((share <= TRACE_SHARE && !isAloneTooLarge) || trace.spans.size === 1) return;
      trace.spans.delete(span.spanId);
      this.account(trace, span, -1);
      trace.evictedSpans++;
      this.evictedSpans++;
    }
  }

  private evict(): void {
    for (const [id, trace] of this.traces) {
      if (!this.isOverLimit()) return;
      // Its resources can put one trace over the limit by itself.
      if (this.traces.size === 1) return this.trim(trace);
      for (const span of trace.spans.values()) this.account(trace, span, -1);
      this.traces.delete(id);
      this.bytes -= BYTES_PER_TRACE;
      this.evictedTraces++;
    }
  }

  private isOverLimit(): boolean {
    return this.spanCount > this.limits.spans || this.bytes > this.limits.bytes;
  }
}
