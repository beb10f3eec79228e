import type { ReadableSpan } from '@opentelemetry/sdk-trace-base';
import { flushThread, sendInThread } from '../thread/client';
import type { Endpoint } from '../thread/messages';
import { countDropped, encodeBatch, Outlet } from './outlet';

/** Encodes batches, and hands them to the background thread to send. */
export class OtlpOutlet extends Outlet {
  constructor(
    private readonly endpoint: Endpoint,
    private readonly maxSpans: number = Infinity,
  ) {
    super();
  }

  accept(batch: ReadableSpan[]): void {
    const { endpoint, maxSpans } = this;
    for (const { body, spans } of encodeBatch(batch, endpoint.protocol === 'http/json')) {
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
