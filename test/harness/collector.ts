import { createServer } from 'node:http';
import { createServer as createTlsServer } from 'node:https';
import { gunzipSync } from 'node:zlib';
import { onTestFinished } from 'vitest';
import { decodeSpans } from './otlp';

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
