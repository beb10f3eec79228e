import { shielded, warnOnce } from '@callspan/runtime';
import type { Attributes } from '@opentelemetry/api';
import type { ReadableSpan, SpanProcessor } from '@opentelemetry/sdk-trace';
import { encodeRequest, encodeSpan, type EncodedSpan } from './encode';
import { later } from './platform';
import { explain, send, type Endpoint } from './send';

const DELAY_MS = 1000;
const MAX_HELD_BYTES = 4_000_000;
const MAX_REQUEST_BYTES = 500_000;
const MAX_ATTEMPTS = 4;
const MAX_WAIT_MS = 30_000;
const RETRIED = [0, 429, 502, 503, 504];
/**
 * A page may have 64 kB of keepalive requests in flight, the app's beacons among them. We take at
 * most the first figure while the page lives, and the second as it closes.
 */
const KEEPALIVE_BYTES = 32_000;
const LAST_KEEPALIVE_BYTES = 48_000;

interface Entry extends EncodedSpan {
  attempts: number;
}

/** Holds ended spans as text, which frees their traces, and sends them in batches. */
export class Delivery implements SpanProcessor {
  /** The page is being closed, so no timer will fire. */
  closing = false;
  private stopped = false;
  private queue: Entry[] = [];
  private heldBytes = 0;
  private keepaliveBytes = 0;
  private cancelTimer: (() => void) | undefined;
  private readonly inFlight = new Set<Promise<void>>();

  constructor(
    private readonly endpoint: Endpoint,
    private readonly resource: Attributes,
  ) {}

  onStart(): void {}

  onEnd(span: ReadableSpan): void {
    if (this.stopped) return;
    shielded('encoding a span', () => {
      const entry = { ...encodeSpan(span), attempts: 0 };
      if (this.heldBytes + entry.text.length > MAX_HELD_BYTES) {
        return warnOnce(
          'queue',
          "4 MB of spans are waiting for the collector, so new ones are dropped. Check the collector, or set detail: 'lean'.",
        );
      }
      this.heldBytes += entry.text.length;
      if (this.queue.push(entry) === 1 && this.closing) {
        void Promise.resolve().then(() => this.sendAll());
      }
      this.cancelTimer ??= later(() => this.sendAll(), DELAY_MS);
    });
  }

  /** Starts all requests at once: a page that is closing has no later turn. */
  sendAll(): void {
    this.cancelTimer?.();
    this.cancelTimer = undefined;
    const limit = this.closing ? LAST_KEEPALIVE_BYTES : KEEPALIVE_BYTES;
    const safe = this.take(limit - this.keepaliveBytes);
    // A fetch may fail because the app has used up the limit, so a retry does not count on it.
    this.post(safe, this.closing || safe.every((entry) => entry.attempts === 0));
    if (this.closing && this.queue.length > 0) {
      warnOnce(
        'closing',
        `${this.queue.length} spans may be lost: a page that is closing can send only 64 kB. Await forceFlush() before leaving, or set detail: 'lean'.`,
      );
    }
    while (this.queue.length > 0) {
      const batch = this.take(MAX_REQUEST_BYTES);
      this.post(batch.length > 0 ? batch : this.queue.splice(-1));
    }
  }

  /** The newest spans that fit. A parent ends after its children, and says more than they do. */
  private take(bytes: number): Entry[] {
    let room = bytes - encodeRequest(this.resource, []).length;
    const scopes = new Set<string>();
    let from = this.queue.length;
    for (; from > 0; from--) {
      const { scope, text } = this.queue[from - 1]!;
      room -=
        text.length + 1 + (scopes.has(scope) ? 0 : scope.length + '{"scope":,"spans":[]}'.length);
      scopes.add(scope);
      if (room < 0) break;
    }
    return this.queue.splice(from);
  }

  private post(batch: Entry[], keepalive = false): void {
    if (batch.length === 0) return;
    const sending = this.deliver(batch, keepalive).then(() => void this.inFlight.delete(sending));
    this.inFlight.add(sending);
  }

  private async deliver(batch: Entry[], keepalive: boolean): Promise<void> {
    const body = encodeRequest(this.resource, batch);
    if (keepalive) this.keepaliveBytes += body.length;
    const { status, retryAfterMs } = await send(this.endpoint, body, keepalive);
    if (keepalive) this.keepaliveBytes -= body.length;
    if (status === 413 && batch.length > 1) {
      await this.deliver(batch.splice(batch.length >> 1), false);
      return this.deliver(batch, false);
    }
    const mayRetry = RETRIED.includes(status) && !this.stopped;
    const again: Entry[] = [];
    for (const entry of batch) {
      if (mayRetry && ++entry.attempts < MAX_ATTEMPTS) again.push(entry);
      else this.heldBytes -= entry.text.length;
    }
    if ((status < 200 || status >= 300) && again.length < batch.length) {
      const lost = batch.length - again.length;
      warnOnce(`export ${status}`, `${lost} spans ${explain(this.endpoint, status)}`);
    }
    if (again.length === 0) return;
    this.queue = again.concat(this.queue);
    this.cancelTimer?.();
    const waitMs = retryAfterMs || DELAY_MS * 2 ** again[0]!.attempts;
    this.cancelTimer = later(() => this.sendAll(), Math.min(waitMs, MAX_WAIT_MS));
  }

  async forceFlush(): Promise<void> {
    this.sendAll();
    await Promise.all(Array.from(this.inFlight));
  }

  shutdown(): Promise<void> {
    this.stopped = true;
    return this.forceFlush();
  }
}
