import { once } from 'node:events';
import { createServer } from 'node:http';
import { buffer } from 'node:stream/consumers';
import schema from 'otlp-schema/build/src/generated/root.js';

const { ExportTraceServiceRequest } = schema.opentelemetry.proto.collector.trace.v1;

/** An OTLP/HTTP receiver on loopback that keeps nothing, and can be closed and opened again. */
export async function startReceiver(onSpans) {
  const server = createServer(async (request, response) => {
    // A request that `close` cuts off is not received, and is the sender's to repeat.
    const body = await buffer(request).catch(() => undefined);
    if (!body || request.socket.destroyed) return;
    const { resourceSpans } = ExportTraceServiceRequest.decode(body);
    onSpans(
      resourceSpans.flatMap(({ scopeSpans }) => scopeSpans.flatMap(({ spans }) => spans)),
      body,
    );
    response.writeHead(200, { 'content-type': 'application/x-protobuf' }).end();
  });
  await once(server.listen(0, '127.0.0.1'), 'listening');
  const { port } = server.address();
  return {
    url: `http://127.0.0.1:${port}`,
    close: () => server.close().closeAllConnections(),
    reopen: () => server.listen(port, '127.0.0.1'),
  };
}

/** The environment of a process that exports to `receiver`, with none of the caller's settings. */
export function exportingTo(receiver, settings) {
  const inherited = Object.entries(process.env).filter(
    ([name]) => !/^(OTEL_|CALLSPAN_|NODE_ENV$|NODE_OPTIONS$|\w+_proxy$)/i.test(name),
  );
  return {
    ...Object.fromEntries(inherited),
    OTEL_EXPORTER_OTLP_ENDPOINT: receiver.url,
    ...settings,
  };
}
