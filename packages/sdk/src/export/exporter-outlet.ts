import { messageOf, reportFault, warnOnce } from '@callspan/runtime';
import type { ExportResult } from '@opentelemetry/core';
import type { ReadableSpan, SpanExporter } from '@opentelemetry/sdk-trace-base';
import timers from 'node:timers';
import { untraced } from '../shield';
import { endpointOf } from './borrowed-endpoint';
import { OtlpOutlet } from './otlp-outlet';
import { countDropped, Outlet } from './outlet';
import { SendQueue, type Outcome, type Parcel } from './send-queue';

const { setTimeout, clearTimeout } = timers;
/** gRPC's UNAVAILABLE is 14. */
const UNREACHABLE = /^(ECONNREFUSED|ENOTFOUND|EAI_AGAIN|ENETUNREACH|EHOSTUNREACH|14)$/;
const PASSING = /^(ECONNRESET|EPIPE|ETIMEDOUT|429|502|503|504)$|retryable|timed out|timeout/i;

interface Batch extends Parcel {
  list: ReadableSpan[];
}

const batchOf = (list: ReadableSpan[]): Batch => ({ list, spans: list.length, bytes: 0 });

/** Feeds an exporter of the user's, one batch at a time, and retries what fails for a passing reason. */
export class ExporterOutlet extends Outlet {
  override readonly needsEventLoop = true;
  private readonly queue: SendQueue<Batch>;
  private readonly name: string;
  private lastResort: OtlpOutlet | undefined;
  /** Batches whose `export` has not called back. */
  private readonly unanswered = new Set<Batch>();

  constructor(
    private readonly exporter: SpanExporter,
    maxSpans: number,
    private readonly timeoutMs: number,
  ) {
    super();
    this.name = `the exporter ${exporter.constructor?.name ?? ''}`.trim();
    this.queue = new SendQueue<Batch>({
      send: (batch) => this.send(batch),
      split: ({ list }) => [
        batchOf(list.slice(0, list.length >> 1)),
        batchOf(list.slice(list.length >> 1)),
      ],
      silence: `spans are dropped, because ${this.name} did not finish in time. Check that its backend answers.`,
      concurrency: 1,
      maxSpans,
      maxBytes: Infinity,
      dropped: countDropped,
    });
    void endpointOf(exporter).then(
      (endpoint) => (this.lastResort = endpoint && new OtlpOutlet(endpoint)),
    );
  }

  accept(spans: ReadableSpan[]): void {
    this.queue.push(batchOf(spans));
  }

  private send(batch: Batch): Promise<Outcome> {
    return new Promise((resolve) => {
      const done = (outcome: Outcome): void => {
        clearTimeout(timer);
        this.unanswered.delete(batch);
        resolve(outcome);
      };
      const timer = untraced(() =>
        setTimeout(() => done(this.failure(new Error('timed out'))), this.timeoutMs).unref(),
      );
      this.unanswered.add(batch);
      try {
        const answered = (result: ExportResult): void =>
          done(result.code === 0 ? { status: 'sent' } : this.failure(result.error));
        // An `async export` that throws must not become the app's unhandled rejection.
        Promise.resolve(untraced(() => this.exporter.export(batch.list, answered))).catch((error) =>
          done(this.failure(error)),
        );
      } catch (error) {
        done(this.failure(error));
      }
    });
  }

  private failure(error: unknown): Outcome {
    const code = String((Object(error) as { code?: unknown }).code);
    const cause = error
      ? messageOf(error).replace(/\/\/[^/\s]*@/g, '//REDACTED:REDACTED@')
      : 'no reason given';
    const failed = `${this.name} failed (${code === 'undefined' || cause.includes(code) ? cause : `${code} ${cause}`})`;
    const refused = UNREACHABLE.test(code);
    if (refused || PASSING.test(code) || PASSING.test(cause)) {
      return {
        status: 'retry',
        refused,
        problem: `${failed}. Spans are kept and sent again while the program runs. Check that its backend is up.`,
      };
    }
    return {
      status: code === '413' ? 'tooLarge' : 'failed',
      problem: `${failed}, so spans are dropped. Check its settings.`,
    };
  }

  override async flush(patienceMs: number): Promise<void> {
    await this.queue.flush(patienceMs);
  }

  override async close(patienceMs: number): Promise<void> {
    await this.queue.flush(patienceMs);
    this.queue.abandon();
    await untraced(() => this.exporter.shutdown());
  }

  override abandon(): void {
    this.queue.abandon();
  }

  /** What a synchronous exporter is given still arrives. For upstream's, our thread sends it. */
  override lastCall(): void {
    const waiting = this.queue.take(false);
    const unsent = this.queue.take().filter((batch) => this.unanswered.has(batch));
    if (this.lastResort) {
      for (const { list } of [...unsent, ...waiting]) this.lastResort.accept(list);
      return;
    }
    for (const batch of waiting) this.send(batch).catch((error) => reportFault(this.name, error));
    const lost = [...unsent, ...waiting].reduce(
      (sum, batch) => sum + (this.unanswered.has(batch) ? batch.spans : 0),
      0,
    );
    if (lost === 0) return;
    countDropped(lost);
    warnOnce(
      'export',
      `${lost} spans may be lost, because the program ended before ${this.name} had sent them. Await sdk.shutdown() first, or configure the export by OTEL_EXPORTER_OTLP_* variables, which also delivers on a crash.`,
    );
  }
}
