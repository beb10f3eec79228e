import { putOnTrace, stackText, type Finding } from '@callspan/diagnostics/on-trace';
import { describeError, guarded, printable, shielded, VERSION, warnOnce } from '@callspan/runtime';
import { ROOT_CONTEXT, trace } from '@opentelemetry/api';
import type { Logger } from './options';
import { framesOf, originOf, origins } from './origins';
import { listen, platform } from './platform';

/** A logger may itself cause a rejection, and must not keep the page busy for ever. */
const MAX_REPORTS = 100;

let logger: Logger | undefined;
const seen = new Set<string>();

function report(reason: unknown, promise?: object): void {
  if (!logger) return;
  const { type, message, stack } = describeError(reason);
  const { frames, context = ROOT_CONTEXT } = originOf(promise, reason, stack);
  const thrown = framesOf(stack);
  const { traceId, spanId } = trace.getSpanContext(context) ?? {};
  const finding: Finding = {
    kind: 'unhandled',
    message: `nothing handles the rejection of this promise: ${type ? `${type}: ` : ''}${message}`,
    frames,
    related: [{ label: 'the error was made', frames: thrown }],
    traceId,
    spanId,
    fix: 'Await or return the promise, or end its chain with .catch().',
    details: { type: type ?? typeof reason },
    count: 1,
  };
  const key = stackText([...frames.slice(0, 1), ...thrown.slice(0, 1)]) || message;
  if (traceId) putOnTrace(finding, key, context);
  if (seen.has(key)) return;
  if (seen.size >= MAX_REPORTS) {
    return warnOnce('rejections', `only ${MAX_REPORTS} places of unhandled rejections are logged.`);
  }
  seen.add(key);
  if (!traceId) {
    // Outside any trace it gets one of its own, so that the backend hears of it too.
    const span = trace.getTracer('callspan/diagnostics', VERSION).startSpan('unhandledrejection');
    if (span.isRecording()) Object.assign(finding, { traceId: span.spanContext().traceId });
    putOnTrace(finding, key, trace.setSpan(context, span));
    span.end();
  }
  const lines = [
    `callspan: ${finding.message}`,
    ...(stackText(frames) || '    (it is not known where the promise was made)').split('\n'),
    '  the error was made',
    ...(stackText(thrown) || '    (no stack: reject with an Error)').split('\n'),
    `  ${finding.fix}`,
  ];
  shielded('the logger', () => logger!.error(lines.map(printable).join('\n'), finding));
}

/** Only listens: the browser's own report and the app's listeners go on. Returns how to stop. */
export function watchRejections(to: Logger, takeHermesTracker: boolean): () => void {
  logger = to;
  origins.wanted = true;
  // Hermes has room for one tracker, so we take it only when asked to.
  if (takeHermesTracker) {
    platform.HermesInternal?.enablePromiseRejectionTracker?.({
      allRejections: true,
      onUnhandled: (_id, reason) => guarded('reporting a rejection', () => report(reason)),
    });
  }
  const stop = listen('unhandledrejection', ({ reason, promise }) => report(reason, promise));
  return () => {
    stop();
    if (logger !== to) return;
    logger = undefined;
    origins.wanted = false;
  };
}
