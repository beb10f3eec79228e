import { activeContext } from '@callspan/context';
import { announceEnd, cutAllShort, failSpan, shielded, warnOnce } from '@callspan/runtime';
import { trace, type Context } from '@opentelemetry/api';
import type { ReadableSpan, Span, SpanProcessor } from '@opentelemetry/sdk-trace-base';
import timers from 'node:timers';
import { isMainThread } from 'node:worker_threads';
import { OtlpOutlet } from '../export/otlp-outlet';
import { rescueOf } from '../export/rescue';
import { controlsOf } from '../export/span-processor';
import { settled, shieldProcessor } from '../shield';
import { drainThread, sendInThread, shared } from '../thread/client';
import { Slot } from '../thread/messages';
import { collectFromWorkers, holdsSpans, openRelay } from '../thread/relay';
import { exitTimeoutMs } from './deadline';
import { lastCall, onProcessEnd, type Ending } from './process-end';
import { catchSignals } from './signals';

const { setTimeout, clearTimeout } = timers;

/** Resolves to whether `work` finished within the deadline. */
function withinDeadline(work: Promise<unknown>, deadlineMs: number): Promise<boolean> {
  return new Promise((resolve) => {
    const timer = setTimeout(resolve, deadlineMs, false);
    void work.then(() => {
      clearTimeout(timer);
      resolve(true);
    });
  });
}

/** Passes spans to the processors, and sees that they are delivered however the program ends. */
export class Delivery implements SpanProcessor, Ending {
  private shieldedProcessors: SpanProcessor[];
  /** The processors of an SDK that we have joined. It feeds them and shuts them down. */
  private joined: readonly SpanProcessor[] = [];
  /** The processors that may need the event loop: the user's own, and those of their exporters. */
  private readonly slow: SpanProcessor[];
  private readonly rescues: (() => void)[];
  private started = false;
  private openSpans = 0;
  /** Whether a span has started or ended since the slow ones were last flushed. */
  private unflushed = false;

  constructor(
    private processors: readonly SpanProcessor[],
    theirs: readonly SpanProcessor[],
    /** Runs at the very end, after open spans have been ended. */
    private readonly atEnd: () => void,
  ) {
    this.shieldedProcessors = processors.map(shieldProcessor);
    this.slow = processors.filter(
      (it) => controlsOf(it)?.outlet.needsEventLoop ?? theirs.includes(it),
    );
    this.rescues = theirs.filter((it) => !controlsOf(it)).map(rescueOf);
    this.setPatience();
    openRelay(sendInThread, lastCall);
    onProcessEnd(this);
  }

  /** Only an exporter that needs the event loop is worth letting the app run on for. */
  private setPatience(): void {
    Atomics.store(shared, Slot.loopPatienceMs, this.slow.length > 0 ? 500 : 5);
  }

  /** Leaves the OTLP export to another SDK's processors. Returns the spans that ours still held. */
  yieldTo(theirs: readonly SpanProcessor[]): ReadableSpan[] {
    const own = this.processors.filter((it) => controlsOf(it)?.outlet instanceof OtlpOutlet);
    this.processors = this.processors.filter((it) => !own.includes(it));
    this.shieldedProcessors = this.processors.map(shieldProcessor);
    this.joined = theirs;
    this.slow.push(...theirs);
    this.rescues.push(...theirs.map(rescueOf));
    this.setPatience();
    return own.flatMap((it) => controlsOf(it)!.takeUnsent());
  }

  onStart(span: Span, context: Context): void {
    if (!this.started && this.processors.length + this.joined.length > 0) {
      this.started = true;
      shielded('catching signals', catchSignals);
    }
    this.unflushed = true;
    if (++this.openSpans === 1) holdsSpans(true);
    for (const processor of this.shieldedProcessors) processor.onStart(span, context);
  }

  onEnding(span: Span): void {
    for (const processor of this.shieldedProcessors) processor.onEnding?.(span);
  }

  onEnd(span: ReadableSpan): void {
    this.unflushed = true;
    for (const processor of this.shieldedProcessors) processor.onEnd(span);
    // A worker can be terminated at any time, so it keeps nothing once it is idle.
    if (this.openSpans > 0 && --this.openSpans === 0 && !isMainThread) {
      this.handOver();
      holdsSpans(false);
    }
  }

  handOver(): void {
    for (const processor of this.processors) controlsOf(processor)?.handOver();
  }

  async forceFlush(): Promise<void> {
    await Promise.all([
      ...this.shieldedProcessors.map((processor) => processor.forceFlush()),
      ...this.flushJoined(),
    ]);
  }

  private flushJoined(): Promise<void>[] {
    return this.joined.map((processor) => settled(processor, () => processor.forceFlush()));
  }

  async shutdown(): Promise<void> {
    this.atEnd();
    this.unflushed = false;
    this.processors = [];
    await Promise.all([
      ...this.shieldedProcessors.map((processor) => processor.shutdown()),
      ...this.flushJoined(),
    ]);
  }

  needsEventLoop(): boolean {
    return this.unflushed && this.slow.length > 0;
  }

  async deliver(isFinal: boolean): Promise<boolean> {
    if (isFinal) shielded('ending open spans', cutAllShort);
    this.unflushed = false;
    const flushes = this.slow.map((processor) => settled(processor, () => processor.forceFlush()));
    const inTime = await withinDeadline(Promise.all(flushes), exitTimeoutMs());
    if (inTime) return true;
    for (const processor of this.slow) controlsOf(processor)?.outlet.abandon();
    warnOnce(
      'export',
      'spans may be lost, because a span processor or exporter did not finish in time when the program ended. Check its backend, or raise CALLSPAN_EXIT_TIMEOUT_MS.',
    );
    return false;
  }

  crashed(error: unknown): void {
    const span = trace.getSpan(activeContext());
    if (span) failSpan(span, error);
  }

  lastCall(): void {
    announceEnd();
    shielded('ending open spans', cutAllShort);
    for (const rescue of this.rescues) shielded('delivering spans', rescue);
    for (const processor of this.processors) {
      shielded('delivering spans', () => void settled(processor, () => processor.forceFlush()));
      shielded('delivering spans', () => controlsOf(processor)?.outlet.lastCall());
    }
    shielded('finishing', this.atEnd);
    holdsSpans(false);
    collectFromWorkers();
    shielded('delivering spans', () => drainThread(exitTimeoutMs()));
  }
}
