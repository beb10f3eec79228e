import { activeContext } from '@callspan/context';
import { reportFault } from '@callspan/runtime';
import { isSpanContextValid, trace } from '@opentelemetry/api';

export interface Ids {
  trace_id: string;
  span_id: string;
}

let enabled = false;

export function switchIds(on: boolean): void {
  enabled = on;
}

/** Asking gives the running function a span, so ask only for a line that will be written. */
export function activeIds(): Ids | undefined {
  const span = trace.getSpanContext(activeContext());
  return span && isSpanContextValid(span)
    ? { trace_id: span.traceId, span_id: span.spanId }
    : undefined;
}

/** Ids that are already there, the app's or upstream's, stay. Half of our pair would mislead. */
export function hasIds(record: object): boolean {
  const { trace_id, span_id } = record as Partial<Ids>;
  return trace_id !== undefined || span_id !== undefined;
}

/** What `add` makes of `line`, or `line` itself if ids are off or `add` fails. */
export function withIds<Line>(logger: string, line: Line, add: () => Line): Line {
  if (!enabled) return line;
  try {
    return add();
  } catch (error) {
    reportFault(`adding trace ids to a line of ${logger}`, error);
    return line;
  }
}
