import type { ReadableSpan } from '@opentelemetry/sdk-trace-base';
import { droppedInThread } from '../thread/client';
import type { Batch } from './encoders';

/** Where batches go. It takes each at once, and from then on answers for it. */
export abstract class Outlet {
  abstract accept(spans: ReadableSpan[]): void;
  /** Takes some spans of the next batch ahead of the rest. */
  acceptEarly?(spans: ReadableSpan[]): void;
  /** Whether it needs the event loop to deliver, and so cannot once the program is exiting. */
  readonly needsEventLoop: boolean = false;
  /** How long a span may wait for its batch, if not the usual time. */
  delayMs: number | undefined;
  /** Resolves when all is delivered, or `patienceMs` have passed with no progress. */
  async flush(_patienceMs: number): Promise<void> {}
  /** Like `flush`, but what is left after that is dropped. */
  async close(_patienceMs: number): Promise<void> {}
  /** Drops what is left. */
  abandon(): void {}
  /** The program is exiting: this is the last code to run. */
  lastCall(): void {}
}

let dropped = 0;

export function countDropped(spans: number): void {
  dropped += spans;
}

export function droppedSpans(): number {
  return dropped + droppedInThread();
}

/** What it cannot encode counts as dropped. */
export function newBatch(json: boolean): Batch {
  const encoders = require('@callspan/sdk/encoders') as typeof import('./encoders');
  return json ? new encoders.JsonBatch(countDropped) : new encoders.ProtobufBatch(countDropped);
}
