import { createRequire } from 'node:module';

// This release ships a decoder generated from the official schema, independent of our encoder.
const { ExportTraceServiceRequest } = createRequire(import.meta.url)(
  'otlp-schema/build/src/generated/root.js',
).opentelemetry.proto.collector.trace.v1;

function valueOf(any) {
  if (any.arrayValue) return (any.arrayValue.values ?? []).map(valueOf);
  if (any.intValue !== undefined) return Number(any.intValue);
  return any.stringValue ?? any.boolValue ?? any.doubleValue;
}

const attributesOf = (list = []) => Object.fromEntries(list.map((a) => [a.key, valueOf(a.value)]));

export const decodeRequest = (body, options) =>
  ExportTraceServiceRequest.toObject(ExportTraceServiceRequest.decode(body), {
    longs: String,
    ...options,
  });

/** Flattens an OTLP request, protobuf or JSON, into plain spans. Times are in milliseconds. */
export function decodeSpans(body, contentType) {
  const json = contentType.includes('json');
  const request = json ? JSON.parse(body) : decodeRequest(body);
  const id = (value) =>
    value?.length ? (json ? value : Buffer.from(value).toString('hex')) : undefined;
  const ms = (nanos) => Number(BigInt(nanos) / 1000n) / 1000;
  return request.resourceSpans.flatMap(({ resource, scopeSpans }) =>
    scopeSpans.flatMap(({ scope, spans = [] }) =>
      spans.map((span) => ({
        name: span.name,
        traceId: id(span.traceId),
        spanId: id(span.spanId),
        parentId: id(span.parentSpanId),
        traceState: span.traceState || undefined,
        kind: ['unspecified', 'internal', 'server', 'client', 'producer', 'consumer'][span.kind],
        start: ms(span.startTimeUnixNano),
        end: ms(span.endTimeUnixNano),
        duration: Number(BigInt(span.endTimeUnixNano) - BigInt(span.startTimeUnixNano)) / 1e6,
        failed: span.status?.code === 2,
        statusMessage: span.status?.message || undefined,
        attributes: attributesOf(span.attributes),
        events: (span.events ?? []).map((e) => ({
          name: e.name,
          attributes: attributesOf(e.attributes),
        })),
        links: (span.links ?? []).map((l) => ({ traceId: id(l.traceId), spanId: id(l.spanId) })),
        scope: scope.name,
        resource: attributesOf(resource.attributes),
      })),
    ),
  );
}
