import { warnOnce } from '@callspan/runtime';
import timers from 'node:timers';

// Taken at load, before an app can install fake timers.
const { setTimeout, clearTimeout } = timers;

/** A batch of spans, in whatever form it is sent. */
export interface Parcel {
  spans: number;
  bytes: number;
}

export type Outcome =
  | { status: 'sent' }
  /** `refused`: nothing is listening, so waiting a moment is no use. */
  | { status: 'retry'; problem: string; afterMs?: number; refused?: boolean }
  | { status: 'tooLarge' | 'failed'; problem: string };

export interface Route<P> {
  send(parcel: P): Promise<Outcome>;
  split(parcel: P): P[];
  /** What to say if it never answers. */
  silence: string;
  concurrency: number;
  maxSpans: number;
  maxBytes: number;
  dropped(spans: number): void;
}

const FIRST_BACKOFF_MS = 200;
const MAX_BACKOFF_MS = 5000;
/** A failure that passes by itself is no news, until it has happened this often in a row. */
const FAILURES_TO_WARN = 3;
/** However well it is going, the end of a program is delayed by this many deadlines at most. */
const MAX_DEADLINES = 10;

/** Holds batches until they are delivered: it retries, splits and, when full, drops the oldest. */
export class SendQueue<P extends Parcel> {
  private readonly waiting: P[] = [];
  private readonly flying = new Set<P>();
  private spans = 0;
  private bytes = 0;
  private failures = 0;
  private problem: string | undefined;
  private hasWarned = false;
  private isRefused = false;
  /** The wait before the next attempt. One that the receiver asked for is not cut short. */
  private pause: { timer: NodeJS.Timeout; asked: boolean } | undefined;
  private readonly watchers = new Set<(outcome: Outcome) => void>();

  constructor(private readonly route: Route<P>) {}

  get isEmpty(): boolean {
    return this.waiting.length === 0 && this.flying.size === 0;
  }

  push(parcel: P): void {
    this.waiting.push(parcel);
    this.count(parcel, 1);
    this.trim();
    this.pump();
  }

  /** A batch in flight cannot be dropped, so this is due again when one comes back. */
  private trim(): void {
    const { maxSpans, maxBytes } = this.route;
    while ((this.spans > maxSpans || this.bytes > maxBytes) && this.waiting.length > 1) {
      this.drop(this.waiting.shift()!);
      warnOnce(
        'queue full',
        'the queue of spans to send is full, so the oldest are being dropped. NodeSDK.droppedSpans counts them. Check that the collector is up and keeps pace, or sample fewer traces.',
      );
    }
  }

  /** Resolves when all is sent, the receiver refuses, or `patienceMs` pass with no progress. */
  flush(patienceMs: number): Promise<void> {
    if (this.isEmpty) return Promise.resolve();
    return new Promise((resolve) => {
      const stop = (): void => {
        clearTimeout(quiet);
        clearTimeout(longest);
        this.watchers.delete(watch);
        resolve();
      };
      const watch = (outcome: Outcome): void => {
        if (this.isEmpty || (outcome.status === 'retry' && outcome.refused)) stop();
        else if (outcome.status === 'sent') quiet.refresh();
      };
      const quiet = setTimeout(stop, patienceMs);
      const longest = setTimeout(stop, Math.min(patienceMs * MAX_DEADLINES, 2 ** 31 - 1));
      this.watchers.add(watch);
      if (!this.pause?.asked) this.resume();
    });
  }

  /** Gives up on what is left, and says why. */
  abandon(): void {
    if (this.isEmpty) return;
    const { spans } = this;
    for (const parcel of this.take()) this.route.dropped(parcel.spans);
    warnOnce('export', this.problem ?? this.route.silence);
    // The warning that was given while retrying reads the same if a retry then succeeds.
    if (!this.hasWarned || this.isRefused) return;
    warnOnce(
      'export abandoned',
      `${spans === 1 ? '1 span is' : `${spans} spans are`} dropped, because no retry succeeded in time. CALLSPAN_EXIT_TIMEOUT_MS sets how long the end of a program waits.`,
    );
  }

  /** Removes and returns what is waiting, and with `flying` what has not been answered yet. */
  take(flying = true): P[] {
    const parcels = [...(flying ? this.flying : []), ...this.waiting.splice(0)];
    if (flying) this.flying.clear();
    for (const parcel of parcels) this.count(parcel, -1);
    return parcels;
  }

  private count(parcel: P, sign: 1 | -1): void {
    this.spans += sign * parcel.spans;
    this.bytes += sign * parcel.bytes;
  }

  private drop(parcel: P): void {
    this.count(parcel, -1);
    this.route.dropped(parcel.spans);
  }

  private resume(): void {
    clearTimeout(this.pause?.timer);
    this.pause = undefined;
    this.pump();
  }

  private pump(): void {
    const limit = this.failures > 0 ? 1 : this.route.concurrency;
    while (!this.pause && this.flying.size < limit && this.waiting.length > 0) {
      const parcel = this.waiting.shift()!;
      this.flying.add(parcel);
      void this.route.send(parcel).then((outcome) => this.landed(parcel, outcome));
    }
  }

  private landed(parcel: P, outcome: Outcome): void {
    if (!this.flying.delete(parcel)) return;
    if (outcome.status === 'retry') {
      this.waiting.unshift(parcel);
      this.trim();
      this.problem = outcome.problem;
      this.isRefused = outcome.refused === true;
      if (++this.failures >= FAILURES_TO_WARN || this.isRefused) {
        this.hasWarned = true;
        warnOnce('export', outcome.problem);
      }
      this.backOff(outcome.afterMs);
    } else if (outcome.status === 'sent') {
      this.count(parcel, -1);
      this.failures = 0;
      this.isRefused = false;
      this.problem = undefined;
    } else if (outcome.status === 'tooLarge' && parcel.spans > 1) {
      const parts = this.route.split(parcel);
      this.count(parcel, -1);
      for (const part of parts) this.count(part, 1);
      this.waiting.unshift(...parts);
    } else {
      this.drop(parcel);
      warnOnce(outcome.status === 'failed' ? 'export failed' : 'span too large', outcome.problem);
    }
    for (const watch of this.watchers) watch(outcome);
    this.pump();
  }

  private backOff(askedMs: number | undefined): void {
    const backoffMs = Math.min(FIRST_BACKOFF_MS * 2 ** (this.failures - 1), MAX_BACKOFF_MS);
    const asked = askedMs !== undefined && askedMs > 0;
    if (this.pause?.asked && !asked) return;
    clearTimeout(this.pause?.timer);
    const delayMs = asked ? Math.min(askedMs, 300_000) : backoffMs * (0.8 + 0.4 * Math.random());
    this.pause = { timer: setTimeout(() => this.resume(), delayMs).unref(), asked };
  }
}
