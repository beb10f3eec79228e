// An entry of its own, so that it is loaded only when the first batch is ready.
import { messageOf, warnOnce } from '@callspan/runtime';
import type { Attributes } from '@opentelemetry/api';
import { JsonTraceSerializer } from '@opentelemetry/otlp-transformer';
import type { ReadableSpan } from '@opentelemetry/sdk-trace-base';
import { ProtobufRequest, type Allocate } from './protobuf';

export interface Encoded {
  body: Uint8Array;
  spans: number;
}

/** Spans on their way to becoming OTLP requests. One that cannot be encoded costs no other. */
export abstract class Batch {
  constructor(protected readonly countDropped: (spans: number) => void) {}

  abstract add(spans: ReadableSpan[]): this;
  /** The requests for all that was added. Their bodies may be put in what `allocate` gives. */
  abstract finish(allocate?: Allocate): Encoded[];

  protected drop({ name }: ReadableSpan, error: unknown): void {
    this.countDropped(1);
    warnOnce(
      'encoding',
      `the span ${name} is dropped, because it cannot be encoded: ${messageOf(error)}. Check the times and links that it was given.`,
    );
  }
}

export class ProtobufBatch extends Batch {
  private readonly request = new ProtobufRequest();

  add(spans: ReadableSpan[]): this {
    for (const span of spans) {
      try {
        this.request.add(span);
      } catch (error) {
        this.drop(span, error);
      }
    }
    return this;
  }

  finish(allocate?: Allocate): Encoded[] {
    const { request } = this;
    try {
      return request.spans > 0 ? [{ body: request.finish(allocate), spans: request.spans }] : [];
    } catch (error) {
      // There was no memory for the whole request. The caller reports it.
      this.countDropped(request.spans);
      throw error;
    }
  }
}

export class JsonBatch extends Batch {
  private readonly spans: ReadableSpan[] = [];

  add(spans: ReadableSpan[]): this {
    for (const span of spans) this.spans.push(span);
    return this;
  }

  finish(): Encoded[] {
    return this.spans.length > 0 ? this.encode(this.spans) : [];
  }

  private encode(spans: ReadableSpan[]): Encoded[] {
    try {
      const body = JsonTraceSerializer.serializeRequest(spans.map(fitForJson))!;
      return [{ body, spans: spans.length }];
    } catch (error) {
      if (spans.length > 1) {
        const half = spans.length >> 1;
        return [...this.encode(spans.slice(0, half)), ...this.encode(spans.slice(half))];
      }
      this.drop(spans[0]!, error);
      return [];
    }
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
