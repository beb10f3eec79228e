import type { ReadableSpan } from '@opentelemetry/sdk-trace-base';
import { flushThread, roomForBody, sendInThread } from '../thread/client';
import type { Endpoint } from '../thread/messages';
import type { Batch } from './encoders';
import { countDropped, newBatch, Outlet } from './outlet';

/** Encodes batches, and hands them to the background thread to send. */
export class OtlpOutlet extends Outlet {
  private batch: Batch | undefined;

  constructor(
    private readonly endpoint: Endpoint,
    private readonly maxSpans: number = Infinity,
  ) {
    super();
  }

  override acceptEarly(spans: ReadableSpan[]): void {
    (this.batch ??= newBatch(this.endpoint.protocol === 'http/json')).add(spans);
  }

  accept(rest: ReadableSpan[]): void {
    this.acceptEarly(rest);
    const { endpoint, maxSpans, batch } = this;
    this.batch = undefined;
    for (const { body, spans } of batch!.finish(roomForBody)) {
      if (!sendInThread({ type: 'send', endpoint, maxSpans, body, spans })) countDropped(spans);
    }
  }

  override flush(patienceMs: number): Promise<void> {
    return flushThread(patienceMs, false);
  }

  override close(patienceMs: number): Promise<void> {
    return flushThread(patienceMs, true);
  }
}
