import { shielded } from '@callspan/runtime';
import {
  BatchSpanProcessor,
  type ReadableSpan,
  type SpanExporter,
} from '@opentelemetry/sdk-trace-base';
import { isMainThread } from 'node:worker_threads';
import { fromEnv, integer } from '../env';
import { exitTimeoutMs } from '../exit/deadline';
import { timeoutFromEnv } from './endpoint';
import { ExporterOutlet } from './exporter-outlet';
import { Outlet } from './outlet';

/** Span objects that wait for an exporter of the user's. At about 1 kB each, some 32 MB. */
const MAX_WAITING_SPANS = 32_768;

/** A worker thread can be terminated at any time, so it holds spans for less long. */
const DELAY_MS = isMainThread ? 5000 : 50;

/**
 * Spans are encoded this many at a time, and so die young. Held for a whole batch, they made V8 copy
 * them and grow its young heap.
 */
const EARLY_SPANS = 32;

/** What the SDK needs of one of our processors, and users do not get. */
interface Controls {
  outlet: Outlet;
  /** Passes what it holds to its outlet. */
  handOver(): void;
  /** Takes away the spans that it has not yet passed to its outlet. */
  takeUnsent(): ReadableSpan[];
}

const controls = new WeakMap<object, Controls>();

/** Nothing if the processor is not ours. */
export function controlsOf(processor: object): Controls | undefined {
  return controls.get(processor);
}

export function maxQueueSizeFromEnv(): number | undefined {
  return fromEnv('OTEL_BSP_MAX_QUEUE_SIZE', integer(1));
}

/** The list in which upstream's processor collects a batch. */
function heldBy(processor: object): ReadableSpan[] {
  return (processor as { _finishedSpans: ReadableSpan[] })._finishedSpans;
}

/**
 * Batches finished spans for an exporter. Beyond upstream's `BatchSpanProcessor`, it loses nothing
 * in a burst, retries through an outage, and counts and reports what it drops. `NodeSDK` makes one
 * for its `traceExporter`.
 *
 * @example
 * new NodeSDK({ spanProcessors: [new CallspanSpanProcessor(exporter), myProcessor] });
 */
export class CallspanSpanProcessor extends BatchSpanProcessor {
  readonly #batchSize: number;
  readonly #timeoutMs: number;
  readonly #outlet: Outlet;
  #unbatched = 0;
  /** Its outlet takes spans early, which it does once a batch has been filled. */
  #isBusy = false;

  constructor(exporter: SpanExporter) {
    const maxSpans = maxQueueSizeFromEnv() ?? MAX_WAITING_SPANS;
    const timeoutMs = timeoutFromEnv('OTEL_BSP_EXPORT_TIMEOUT', 30_000);
    const batchSize = Math.min(
      fromEnv('OTEL_BSP_MAX_EXPORT_BATCH_SIZE', integer(1)) ?? 512,
      maxSpans,
    );
    const outlet =
      exporter instanceof Outlet ? exporter : new ExporterOutlet(exporter, maxSpans, timeoutMs);
    // The outlet is the queue. It takes each batch at once, so upstream's never has to drop one.
    const handOver: SpanExporter = {
      export(spans, done) {
        shielded('exporting spans', () => outlet.accept(spans));
        done({ code: 0 });
      },
      shutdown: async () => {},
    };
    super(handOver, {
      maxQueueSize: Infinity,
      maxExportBatchSize: batchSize,
      exportTimeoutMillis: timeoutMs,
      scheduledDelayMillis:
        fromEnv('OTEL_BSP_SCHEDULE_DELAY', integer(0)) ?? outlet.delayMs ?? DELAY_MS,
    });
    this.#batchSize = batchSize;
    this.#timeoutMs = timeoutMs;
    this.#outlet = outlet;
    controls.set(this, {
      outlet,
      handOver: () => this.#handOver(),
      takeUnsent: () => this.#takeUnsent(),
    });
  }

  override onEnd(span: ReadableSpan): void {
    super.onEnd(span);
    // Upstream waits for a microtask between batches, which a synchronous burst never gives it.
    if (++this.#unbatched >= this.#batchSize) {
      // Not before: an SDK that the app is about to start takes over the spans that wait here.
      if (this.#outlet.acceptEarly && !span.resource.asyncAttributesPending) this.#isBusy = true;
      this.#handOver();
    } else if (this.#isBusy && heldBy(this).length > EARLY_SPANS) {
      // One stays, for upstream's timer to find.
      this.#outlet.acceptEarly!(heldBy(this).splice(0, EARLY_SPANS));
    }
  }

  #takeUnsent(): ReadableSpan[] {
    const spans = heldBy(this).splice(0);
    // It may have taken others early, which wait for these.
    if (this.#isBusy) shielded('exporting spans', () => this.#outlet.accept([]));
    return spans;
  }

  #handOver(): void {
    this.#unbatched = 0;
    super.forceFlush().catch(() => {});
  }

  override forceFlush(): Promise<void> {
    this.#handOver();
    return this.#outlet.flush(this.#timeoutMs);
  }

  override async shutdown(): Promise<void> {
    this.#handOver();
    await Promise.all([super.shutdown(), this.#outlet.close(exitTimeoutMs())]);
  }
}

/** A processor for one of our own outlets. */
export function processorFor(outlet: Outlet): CallspanSpanProcessor {
  return new CallspanSpanProcessor(outlet as unknown as SpanExporter);
}
