import type { Context } from '@opentelemetry/api';
import type { Span, SpanProcessor } from '@opentelemetry/sdk-trace-base';
import { now, toHrTime } from './clock';
import { shielded } from './host';
import { spanEnding, spanStarted } from './open-traces';

export const FUNCTION_SCOPE = 'callspan';

/** Tells the runtime of the spans that others make, so that calls under them share a budget. */
export class TraceTracker implements SpanProcessor {
  onStart(span: Span, parentContext: Context): void {
    if (span.instrumentationScope.name === FUNCTION_SCOPE) return;
    const trace = spanStarted(span, parentContext);
    // The SDK starts a span on a whole millisecond, which would put it before its parent function.
    if (trace && Reflect.get(span, '_startTimeProvided') === false) {
      Reflect.set(
        span,
        'startTime',
        toHrTime(trace.epoch, Reflect.get(span, '_performanceStartTime') ?? now()),
      );
    }
  }

  onEnding(span: Span): void {
    shielded('summing up a trace', () => spanEnding(span));
  }

  onEnd(): void {}

  async forceFlush(): Promise<void> {}

  async shutdown(): Promise<void> {}
}
