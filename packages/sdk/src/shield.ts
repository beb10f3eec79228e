import { runInContext } from '@callspan/context';
import { shielded, SUPPRESS_KEY } from '@callspan/runtime';
import { ROOT_CONTEXT } from '@opentelemetry/api';
import type { SpanProcessor } from '@opentelemetry/sdk-trace-base';

const UNTRACED = ROOT_CONTEXT.setValue(SUPPRESS_KEY, true);

/** A view of a processor whose work is not traced, and whose faults do not reach the app. */
export function shieldProcessor(processor: SpanProcessor): SpanProcessor {
  const part = `the span processor ${processor.constructor?.name ?? ''}`.trim();
  return {
    onStart: (span, context) => shielded(part, () => processor.onStart(span, context)),
    onEnding: (span) => processor.onEnding && shielded(part, () => processor.onEnding!(span)),
    onEnd: (span) => shielded(part, () => processor.onEnd(span)),
    forceFlush: async () => runInContext(UNTRACED, () => processor.forceFlush()),
    shutdown: async () => runInContext(UNTRACED, () => processor.shutdown()),
  };
}
