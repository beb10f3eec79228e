import { reportFault } from '@callspan/runtime';
import type { ReadableSpan, SpanProcessor } from '@opentelemetry/sdk-trace-base';
import { subscribe } from 'node:diagnostics_channel';
import { Outbox } from './outbox';
import { isOutgoing, recordOf, type SpanRecord } from './record';
import { printTrace } from './stderr';

/** What this process holds of one trace. */
interface HeldTrace {
  id: string;
  open: Set<ReadableSpan>;
  ended: SpanRecord[];
  /** The name under which `callspan run` waits for these spans. */
  part?: string;
}

/** How long a finished trace waits for spans that follow on its heels. */
const SETTLE_MS = 50;
const MAX_HELD_SPANS = 20_000;
const MAX_ROOT_NAMES = 1000;

// Taken now, because the app may install fake timers.
const { setTimeout } = globalThis;

/**
 * Prints each finished trace to stderr as a tree.
 *
 * @example
 * new BasicTracerProvider({ spanProcessors: [new TreePrinter()] });
 */
export class TreePrinter implements SpanProcessor {
  private readonly outbox = Outbox.fromEnvironment();
  private readonly traces = new Map<string, HeldTrace>();
  /** The roots of traces already printed, to say what a late span belongs to. */
  private readonly rootNames = new Map<string, string>();
  private heldSpans = 0;
  /** Traces with no open span. They move to `settled` at one tick, and are printed at the next. */
  private finished = new Set<HeldTrace>();
  private settled = new Set<HeldTrace>();
  private ticking = false;

  constructor() {
    if (!this.outbox) return;
    // A trace has been passed to a thread or process, with no span to show for it.
    subscribe('callspan:trace-continued', (traceId) => {
      const trace = this.traces.get(traceId as string);
      if (trace) trace.part ??= this.outbox?.announce(trace.id);
    });
  }

  onStart(span: ReadableSpan): void {
    const trace = this.traceOf(span);
    trace.open.add(span);
    this.heldSpans++;
    this.finished.delete(trace);
    this.settled.delete(trace);
    if (isOutgoing(span) || span.parentSpanContext?.isRemote) {
      trace.part ??= this.outbox?.announce(trace.id);
    }
    this.makeRoom();
  }

  onEnd(span: ReadableSpan): void {
    const trace = this.traceOf(span);
    if (!trace.open.delete(span)) this.heldSpans++;
    trace.ended.push(recordOf(span));
    if (trace.open.size === 0) {
      this.finished.add(trace);
      this.scheduleTick();
    }
    this.makeRoom();
  }

  /** Prints all that has ended, before it returns. */
  forceFlush(): Promise<void> {
    for (const trace of this.traces.values()) this.print(trace);
    return Promise.resolve();
  }

  shutdown(): Promise<void> {
    return this.forceFlush();
  }

  private traceOf(span: ReadableSpan): HeldTrace {
    const id = span.spanContext().traceId;
    let trace = this.traces.get(id);
    if (!trace) this.traces.set(id, (trace = { id, open: new Set(), ended: [] }));
    return trace;
  }

  private scheduleTick(): void {
    if (this.ticking) return;
    this.ticking = true;
    setTimeout(() => {
      this.ticking = false;
      for (const trace of this.settled) this.print(trace);
      [this.settled, this.finished] = [this.finished, new Set()];
      if (this.settled.size > 0) this.scheduleTick();
    }, SETTLE_MS).unref();
  }

  /** Prints the oldest traces early. Their open spans are forgotten until they end. */
  private makeRoom(): void {
    if (this.heldSpans <= MAX_HELD_SPANS) return;
    for (const trace of this.traces.values()) {
      this.print(trace);
      this.heldSpans -= trace.open.size;
      this.traces.delete(trace.id);
      if (this.heldSpans <= MAX_HELD_SPANS) return;
    }
  }

  private print(trace: HeldTrace): void {
    const { id, ended, open, part } = trace;
    if (ended.length === 0) return;
    this.heldSpans -= ended.length;
    trace.ended = [];
    trace.part = undefined;
    this.finished.delete(trace);
    this.settled.delete(trace);
    if (open.size === 0) this.traces.delete(id);
    try {
      const spans = [...ended, ...Array.from(open, recordOf)];
      this.markLate(id, spans);
      if (!this.outbox?.send(id, spans, part)) printTrace(spans);
    } catch (error) {
      reportFault('Printing a trace', error);
    }
  }

  private markLate(traceId: string, spans: SpanRecord[]): void {
    const after = this.rootNames.get(traceId);
    if (after !== undefined) {
      for (const span of spans) span.after = after;
      return;
    }
    const ids = new Set<string | undefined>(spans.map((span) => span.spanId));
    this.rootNames.set(traceId, spans.find((span) => !ids.has(span.parentId))?.name ?? '');
    for (const oldest of this.rootNames.keys()) {
      if (this.rootNames.size <= MAX_ROOT_NAMES) break;
      this.rootNames.delete(oldest);
    }
  }
}
