import { activeContext, runInContext } from '@callspan/context';
import { baseOf, emitLateFolds } from '@callspan/runtime';
import type { NodeSDK } from '@callspan/sdk';
import { trace } from '@opentelemetry/api';
import type { ReadableSpan } from '@opentelemetry/sdk-trace-base';
import timers from 'node:timers';

// Taken now, before a test can install a fake one.
const { setImmediate } = timers;

let ownSdk: NodeSDK | undefined;

/** Each of Jest's sandboxes has an SDK of its own, and they all patch the one `node:http`. */
export function stopOwnSdk(): Promise<void> | undefined {
  return ownSdk?.shutdown();
}

/**
 * Runs `fn`, and gives its result with the ended spans of the traces that it started, in the order
 * of their ending. It uses the SDK that is running, or else starts one that exports nothing.
 *
 * @example
 * const { spans } = await captureSpans(() => checkout(cart));
 * expect(spans.map((span) => span.name)).toContain('charge card');
 */
export async function captureSpans<R>(
  fn: () => R,
): Promise<{ result: Awaited<R>; spans: ReadableSpan[] }> {
  if (typeof fn !== 'function') throw new TypeError('callspan: captureSpans(fn) needs a function.');
  const { startForTests, tapSpans } = require('@callspan/sdk') as typeof import('@callspan/sdk');
  ownSdk = startForTests() ?? ownSdk;
  const key = Symbol('captureSpans');
  const traceIds = new Set<string>();
  const spans: ReadableSpan[] = [];
  const untap = tapSpans({
    onStart: (span, parent) =>
      void (parent.getValue(key) && traceIds.add(span.spanContext().traceId)),
    onEnd: (span) => void (traceIds.has(span.spanContext().traceId) && spans.push(span)),
  });
  try {
    // Outside the test's own trace, if it has one, which would still be open afterwards.
    const context = trace.deleteSpan(baseOf(activeContext())).setValue(key, true);
    const result = await runInContext(context, fn);
    // The span of a returned promise, or of a server in this process, ends a moment later.
    await new Promise((resolve) => setImmediate(resolve));
    emitLateFolds();
    return { result, spans };
  } finally {
    untap();
  }
}
