import { expect } from 'vitest';
import { traceApp } from '../harness/app';

// Globals, so that the same scenario text runs as CommonJS and as ESM.
const prelude = `
const net = require('node:net');
const { once } = require('node:events');
globalThis.api = require('@opentelemetry/api');
globalThis.once = once;
globalThis.print = (value) => console.log(JSON.stringify(value));
globalThis.activeId = () => api.trace.getActiveSpan()?.spanContext().spanId;
globalThis.inSpan = (name, run) =>
  api.trace.getTracer('app').startActiveSpan(name, async (span) => {
    try { return await run(); } finally { span.end(); }
  });
globalThis.listen = async (server) => {
  // Idle keep-alive sockets would hold up the exit.
  server.prependListener('request', ({ socket }, res) => res.on('finish', () => socket.unref()));
  await once(server.listen(0, '127.0.0.1').unref(), 'listening');
  return { host: '127.0.0.1', port: server.address().port };
};
globalThis.bodyOf = async (request) => {
  const [response] = await once(request, 'response');
  return Buffer.concat(await response.toArray()).toString();
};
/** Sends a request as it is written, with no client span. */
globalThis.send = async (to, line, ...headers) => {
  const socket = net.connect(to);
  socket.write([line + ' HTTP/1.1', 'Host: shop.test:8080', 'Connection: close', ...headers, '', ''].join('\\r\\n'));
  return Buffer.concat(await socket.toArray()).toString();
};
`;

/** Runs `body` as an async function, with function spans off so that only HTTP is under test. */
export async function runScenario(
  body,
  { head = "const http = require('node:http');", file = 'app.cjs', env, stderr = '', ...rest } = {},
) {
  const { flags = ['--require', 'callspan/register'], under } = rest;
  const result = await traceApp(
    { [file]: `${head}\n(async () => {${body}\n})();`, 'prelude.cjs': prelude },
    {
      env: { CALLSPAN_EXCLUDE: '**', ...env },
      flags: [...flags, '--require', './prelude.cjs'],
      under,
    },
  );
  expect(result.stderr).toEqual(stderr);
  expect(result.code).toBe(0);
  const ofKind = (kind) => result.spans.filter((span) => span.kind === kind);
  const printed = result.stdout.split('\n').filter(Boolean);
  return {
    ...result,
    printed: printed.map((line) => JSON.parse(line)),
    // In the order that they ended.
    servers: ofKind('server'),
    clients: ofKind('client'),
  };
}

/** `[status, error.type]`, after checking that Error status and `error.type` go together. */
export function outcomeOf({ attributes, failed }) {
  expect(failed).toBe('error.type' in attributes);
  return [attributes['http.response.status_code'], attributes['error.type']];
}

export const traceparentOf = (span) => `00-${span.traceId}-${span.spanId}-01`;
