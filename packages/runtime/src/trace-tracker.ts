import type { Context, HrTime } from '@opentelemetry/api';
import type { Span, SpanProcessor } from '@opentelemetry/sdk-trace-base';
import { now, toHrTime } from './clock';
import { shielded } from './host';
import { spanEnding, spanStarted } from './open-traces';

export const FUNCTION_SCOPE = 'callspan';

/** Fields of upstream's span. */
interface SpanTimes {
  startTime: HrTime;
  _startTimeProvided?: boolean;
  _performanceStartTime?: number;
}

/** Tells the runtime of the spans that others make, so that calls under them share a budget. */
export class TraceTracker implements SpanProcessor {
  onStart(span: Span, parentContext: Context): void {
    if (span.instrumentationScope.name === FUNCTION_SCOPE) return;
    const trace = spanStarted(span, parentContext);
    // The SDK starts a span on a whole millisecond, which would put it before its parent function.
    const times = span as SpanTimes;
    if (trace && times._startTimeProvided === false)
      times.startTime = toHrTime(trace.epoch, times._performanceStartTime ?? now());
  }

  onEnding(span: Span): void {
    shielded('summing up a trace', () => spanEnding(span));
  }

  onEnd(): void {}

  async forceFlush(): Promise<void> {}

  async shutdown(): Promise<void> {}
}
