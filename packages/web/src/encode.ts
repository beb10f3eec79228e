// OTLP's JSON form. Upstream's encoder needs TextEncoder, and cannot size a request span by span.
import type { Attributes, HrTime, SpanContext } from '@opentelemetry/api';
import type { ReadableSpan } from '@opentelemetry/sdk-trace';

export interface EncodedSpan {
  scope: string;
  text: string;
}

/** All ASCII, so that its length is its size in bytes. */
const json = (value: unknown): string =>
  JSON.stringify(value).replace(
    /[\u007f-\uffff]/g,
    (char) => `\\u${char.charCodeAt(0).toString(16).padStart(4, '0')}`,
  );

function anyValue(value: unknown): object {
  if (Array.isArray(value)) return { arrayValue: { values: value.map(anyValue) } };
  if (typeof value === 'boolean') return { boolValue: value };
  if (Number.isSafeInteger(value)) return { intValue: value };
  if (Number.isFinite(value)) return { doubleValue: value };
  return value === null || value === undefined ? {} : { stringValue: String(value) };
}

const keyValues = (attributes: Attributes = {}): object[] =>
  Object.entries(attributes).map(([key, value]) => ({ key, value: anyValue(value) }));

function nanos([seconds, rest]: HrTime): string {
  const text = `${seconds}${String(Math.floor(rest)).padStart(9, '0')}`;
  // A time such as NaN would have the collector refuse the whole request.
  return /^\d+$/.test(text) ? text : '0';
}

const ids = ({ traceId, spanId, traceState }: SpanContext): object => ({
  traceId,
  spanId,
  traceState: traceState?.serialize(),
});

export function encodeSpan(span: ReadableSpan): EncodedSpan {
  const { name, version } = span.instrumentationScope;
  return {
    scope: json({ name, version }),
    text: json({
      ...ids(span.spanContext()),
      parentSpanId: span.parentSpanContext?.spanId,
      name: String(span.name),
      // OTLP counts from 1, where the API counts from 0.
      kind: span.kind + 1,
      startTimeUnixNano: nanos(span.startTime),
      endTimeUnixNano: nanos(span.endTime),
      status: span.status,
      attributes: keyValues(span.attributes),
      events: span.events.map((event) => ({
        name: String(event.name),
        timeUnixNano: nanos(event.time),
        attributes: keyValues(event.attributes),
      })),
      links: span.links.map((link) => ({
        ...ids(link.context),
        attributes: keyValues(link.attributes),
      })),
      droppedAttributesCount: span.droppedAttributesCount || undefined,
      droppedEventsCount: span.droppedEventsCount || undefined,
      droppedLinksCount: span.droppedLinksCount || undefined,
    }),
  };
}

export function encodeRequest(resource: Attributes, spans: readonly EncodedSpan[]): string {
  const byScope = new Map<string, string>();
  for (const { scope, text } of spans) {
    byScope.set(scope, byScope.has(scope) ? `${byScope.get(scope)},${text}` : text);
  }
  const scopes = Array.from(byScope, ([scope, texts]) => `{"scope":${scope},"spans":[${texts}]}`);
  const attributes = json(keyValues(resource));
  return `{"resourceSpans":[{"resource":{"attributes":${attributes}},"scopeSpans":[${scopes.join()}]}]}`;
}
