import { SpanKind, SpanStatusCode, type HrTime } from '@opentelemetry/api';
import type { ReadableSpan } from '@opentelemetry/sdk-trace-base';

/** What is drawn of a span. It is plain JSON, so it can come from another process. */
export interface SpanRecord {
  traceId: string;
  spanId: string;
  parentId?: string;
  name: string;
  service?: string;
  startMs: number;
  endMs: number;
  /** A request or message to another process. */
  outgoing?: boolean;
  unfinished?: 'cut short' | 'still running';
  /** The name of the trace's root, if that was drawn before this span ended. */
  after?: string;
  file?: string;
  line?: number;
  busyMs?: number;
  folded?: { calls: number; totalMs: number; estimated: boolean };
  httpStatus?: number;
  failure?: { type?: string; message?: string; causes?: string[] };
  args?: string;
  result?: string;
  callsLeftOut?: number;
  costliest?: string[];
}

const MAX_TEXT_LENGTH = 1000;
const MAX_CAUSES = 5;
/** A service with no name is `unknown_service:<executable>`, of which the last word is enough. */
const UNNAMED_SERVICE = /^unknown_service:(.*[\\/])?/;

const msOf = ([seconds, nanos]: HrTime): number => seconds * 1e3 + nanos / 1e6;

const textOf = (value: unknown): string | undefined =>
  typeof value === 'string' && value ? value.slice(0, MAX_TEXT_LENGTH) : undefined;

const numberOf = (value: unknown): number | undefined =>
  Number.isFinite(value) ? (value as number) : undefined;

export function isOutgoing({ kind }: ReadableSpan): boolean {
  return kind === SpanKind.CLIENT || kind === SpanKind.PRODUCER;
}

/** An HTTP span with no route is named by its method alone, which tells a reader too little. */
function nameOf({ name, attributes }: ReadableSpan): string {
  if (name !== attributes['http.request.method']) return textOf(name) ?? '';
  const url = textOf(attributes['url.full'])?.replace(/^\w+:\/\/([^/]*@)?|[?#].*/g, '');
  const target = url?.replace(/^(localhost|127\.0\.0\.1|\[::1\])(:\d+)?(?=\/)/, '');
  return `${name} ${target ?? textOf(attributes['url.path']) ?? ''}`.trimEnd();
}

function failureOf({ status, events, attributes }: ReadableSpan): SpanRecord['failure'] {
  if (status.code !== SpanStatusCode.ERROR) return undefined;
  const exception = events.findLast((event) => event.name === 'exception')?.attributes ?? {};
  const causes = String(exception['exception.stacktrace']).matchAll(
    /^\s*Caused by: ?(.{1,1000})/gm,
  );
  return {
    type: textOf(exception['exception.type']) ?? textOf(attributes['error.type']),
    message: textOf(exception['exception.message']) ?? textOf(status.message),
    causes: Array.from(causes, (match) => match[1] ?? '').slice(0, MAX_CAUSES),
  };
}

export function recordOf(span: ReadableSpan): SpanRecord {
  const { attributes } = span;
  const { traceId, spanId } = span.spanContext();
  const calls = numberOf(attributes['callspan.calls']);
  const costliest = attributes['callspan.costliest'];
  const cutShort = attributes['callspan.cut_short'] ? 'cut short' : undefined;
  return {
    traceId,
    spanId,
    parentId: span.parentSpanContext?.spanId,
    name: nameOf(span),
    service: textOf(span.resource.attributes['service.name'])?.replace(UNNAMED_SERVICE, ''),
    startMs: msOf(span.startTime),
    endMs: span.ended ? msOf(span.endTime) : Date.now(),
    outgoing: isOutgoing(span),
    unfinished: span.ended ? cutShort : 'still running',
    file: textOf(attributes['code.file.path']),
    line: numberOf(attributes['code.line.number']),
    busyMs: numberOf(attributes['callspan.busy_ms']),
    folded: calls
      ? {
          calls,
          totalMs: numberOf(attributes['callspan.total_ms']) ?? 0,
          estimated: Boolean(attributes['callspan.untimed_calls']),
        }
      : undefined,
    httpStatus: numberOf(attributes['http.response.status_code'] ?? attributes['http.status_code']),
    failure: failureOf(span),
    args: textOf(attributes['callspan.args']),
    result: textOf(attributes['callspan.result']),
    callsLeftOut: numberOf(attributes['callspan.calls_left_out']),
    costliest: Array.isArray(costliest) ? costliest.flatMap((row) => textOf(row) ?? []) : undefined,
  };
}
