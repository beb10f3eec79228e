import { runInContext } from '@callspan/context';
import { reportFault, shielded, SUPPRESS_KEY } from '@callspan/runtime';
import { ROOT_CONTEXT } from '@opentelemetry/api';
import type { SpanProcessor } from '@opentelemetry/sdk-trace-base';

const UNTRACED = ROOT_CONTEXT.setValue(SUPPRESS_KEY, true);

/** Runs work of ours so that neither it nor what it schedules is traced, or holds a trace. */
export function untraced<T>(work: () => T): T {
  return runInContext(UNTRACED, work);
}

function partOf(processor: SpanProcessor): string {
  return `the span processor ${processor.constructor?.name ?? ''}`.trim();
}

/** Runs a processor's asynchronous work at once. A failure is reported, and never rejects. */
export async function settled(processor: SpanProcessor, work: () => Promise<void>): Promise<void> {
  try {
    await untraced(work);
  } catch (error) {
    reportFault(partOf(processor), error);
  }
}

/** A view of a processor whose work is not traced, and whose faults do not reach the app. */
export function shieldProcessor(processor: SpanProcessor): SpanProcessor {
  const part = partOf(processor);
  const report = (error: unknown): void => reportFault(part, error);
  const call = (hook: () => unknown): void => {
    const result = shielded(part, hook);
    // An `async onEnd` that throws would be the app's unhandled rejection.
    if (result instanceof Promise) result.catch(report);
  };
  return {
    onStart: (span, context) => call(() => processor.onStart(span, context)),
    onEnding: processor.onEnding && ((span) => call(() => processor.onEnding!(span))),
    onEnd: (span) => call(() => processor.onEnd(span)),
    forceFlush: () => settled(processor, () => processor.forceFlush()),
    shutdown: () => settled(processor, () => processor.shutdown()),
  };
}
