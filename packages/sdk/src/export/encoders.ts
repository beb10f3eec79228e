// An entry of its own, so that it is loaded only when the first batch is ready.
import { messageOf, warnOnce } from '@callspan/runtime';
import type { Attributes } from '@opentelemetry/api';
import { JsonTraceSerializer, ProtobufTraceSerializer } from '@opentelemetry/otlp-transformer';
import type { ReadableSpan } from '@opentelemetry/sdk-trace-base';

export interface Encoded {
  body: Uint8Array;
  spans: number;
}

/** Encodes spans as OTLP requests. One that cannot be encoded is left out, and costs no other. */
export function encode(spans: ReadableSpan[], json: boolean): Encoded[] {
  try {
    const body = json
      ? JsonTraceSerializer.serializeRequest(spans.map(fitForJson))
      : ProtobufTraceSerializer.serializeRequest(spans);
    return [{ body: body!, spans: spans.length }];
  } catch (error) {
    if (spans.length > 1) {
      const half = spans.length >> 1;
      return [...encode(spans.slice(0, half), json), ...encode(spans.slice(half), json)];
    }
    warnOnce(
      'encoding',
      `the span ${spans[0]?.name} is dropped, because it cannot be encoded: ${messageOf(error)}. Check the times and links that it was given.`,
    );
    return [];
  }
}

/** Upstream writes NaN as null, and 1e21 as an int64, for which a collector rejects the request. */
function isUnfit(value: unknown): boolean {
  return Array.isArray(value)
    ? value.some(isUnfit)
    : typeof value === 'number' && !(Math.abs(value) < 2 ** 63);
}

const hasUnfit = ({ attributes = {} }: { attributes?: Attributes }): boolean =>
  Object.values(attributes).some(isUnfit);

function fitted(attributes: Attributes = {}): Attributes {
  const asText = (value: unknown): unknown =>
    Array.isArray(value) ? value.map(String) : String(value);
  return Object.fromEntries(
    Object.entries(attributes).map(([key, value]) => [key, isUnfit(value) ? asText(value) : value]),
  ) as Attributes;
}

function fitForJson(span: ReadableSpan): ReadableSpan {
  if (!hasUnfit(span) && !span.events.some(hasUnfit) && !span.links.some(hasUnfit)) return span;
  return Object.assign(Object.create(span) as ReadableSpan, {
    attributes: fitted(span.attributes),
    events: span.events.map((event) => ({ ...event, attributes: fitted(event.attributes) })),
    links: span.links.map((link) => ({ ...link, attributes: fitted(link.attributes) })),
  });
}
