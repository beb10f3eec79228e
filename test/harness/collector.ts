import { createServer } from 'node:http';
import { createServer as createTlsServer } from 'node:https';
import { createRequire } from 'node:module';
import { gunzipSync } from 'node:zlib';
import { onTestFinished } from 'vitest';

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

/**
 * An OTLP/HTTP receiver on loopback, closed when the test ends. `answer(response, request)` may
 * reply in its place by returning true, and the spans of that request then count as not received.
 */
export async function startCollector({ answer, port = 0, tls } = {}) {
  const spans = [];
  const requests = [];
  const server = (tls ? createTlsServer : createServer)(tls ?? {}, (incoming, response) => {
    const chunks = [];
    incoming.on('data', (chunk) => chunks.push(chunk));
    incoming.on('end', () => {
      const { url, headers } = incoming;
      const raw = Buffer.concat(chunks);
      const body = headers['content-encoding'] === 'gzip' ? gunzipSync(raw) : raw;
      const request = { url, headers, body, index: requests.length };
      requests.push(request);
      if (answer?.(response, request)) return;
      for (const span of decodeSpans(body, headers['content-type'])) spans.push(span);
      response.writeHead(200, { 'content-type': headers['content-type'] });
      response.end(headers['content-type'].includes('json') ? '{}' : '');
    });
  });
  await new Promise((resolve) => server.listen(port, '127.0.0.1', resolve));
  const close = () =>
    new Promise((resolve) => (server.close(resolve), server.closeAllConnections()));
  onTestFinished(async () => void (await close()));
  const url = `${tls ? 'https' : 'http'}://127.0.0.1:${server.address().port}`;
  // On a loaded machine the default deadline at exit could pass before this process is given a turn.
  const env = { OTEL_EXPORTER_OTLP_ENDPOINT: url, CALLSPAN_EXIT_TIMEOUT_MS: '30000' };
  return { url, spans, requests, close, env };
}
