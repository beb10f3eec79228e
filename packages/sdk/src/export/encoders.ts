// An entry of its own, so that it is loaded only when the first batch is ready.
import { messageOf, warnOnce } from '@callspan/runtime';
import type { Attributes } from '@opentelemetry/api';
import { JsonTraceSerializer } from '@opentelemetry/otlp-transformer';
import type { ReadableSpan } from '@opentelemetry/sdk-trace-base';
import { ProtobufRequest } from './protobuf';

export interface Encoded {
  body: Uint8Array;
  spans: number;
}

/** Encodes spans as OTLP requests. One that cannot be encoded is left out, and costs no other. */
export interface Encoder {
  add(spans: ReadableSpan[]): void;
  /** The requests for all that was added. */
  finish(): Encoded[];
}

export function newEncoder(json: boolean): Encoder {
  if (json) {
    const all: ReadableSpan[] = [];
    return {
      add: (spans) => spans.forEach((span) => all.push(span)),
      finish: () => (all.length > 0 ? toJson(all) : []),
    };
  }
  const request = new ProtobufRequest();
  return {
    add(spans) {
      for (const span of spans) {
        try {
          request.add(span);
        } catch (error) {
          warnOfDropped(span, error);
        }
      }
    },
    finish: () => (request.spans > 0 ? [{ body: request.finish(), spans: request.spans }] : []),
  };
}

function toJson(spans: ReadableSpan[]): Encoded[] {
  try {
    const body = JsonTraceSerializer.serializeRequest(spans.map(fitForJson))!;
    return [{ body, spans: spans.length }];
  } catch (error) {
    if (spans.length > 1) {
      const half = spans.length >> 1;
      return [...toJson(spans.slice(0, half)), ...toJson(spans.slice(half))];
    }
    warnOfDropped(spans[0]!, error);
    return [];
  }
}

function warnOfDropped({ name }: ReadableSpan, error: unknown): void {
  warnOnce(
    'encoding',
    `the span ${name} is dropped, because it cannot be encoded: ${messageOf(error)}. Check the times and links that it was given.`,
  );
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
