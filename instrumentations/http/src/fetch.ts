// Node's fetch and the undici package report on the same channels, so neither is loaded or patched.
import { hiddenField, wrap } from '@callspan/patch';
import { reportFault } from '@callspan/runtime';
import { context, type Span } from '@opentelemetry/api';
import { subscribe } from 'node:diagnostics_channel';
import type { OutgoingHttpHeaders } from 'node:http';
import type { Socket } from 'node:net';
import { recordPeer, startClientSpan } from './client-span';
import { defaultPort, recordClientError, recordStatus } from './conventions';
import { current } from './settings';
import { toPairs, withTraceHeaders, type Header } from './trace-headers';

interface UndiciRequest {
  origin: string | URL;
  method: string;
  path: string;
  upgrade: string | null;
  /** Names and values in turn; lines of text in undici 5. */
  headers: unknown[] | string;
}

interface Message {
  request: UndiciRequest;
  response: { statusCode: number };
  socket: Socket & { alpnProtocol?: unknown };
  error?: unknown;
}

const spans = hiddenField<Span | undefined>();

export function watchFetch(): void {
  watch('undici:request:create', ({ request }) => begin(request));
  watch('undici:client:sendHeaders', ({ request, socket }) => {
    const span = spans.get(request);
    if (span) recordPeer(span, socket, socket.alpnProtocol === 'h2' ? '2' : '1.1');
  });
  watch('undici:request:headers', ({ request, response }) => receive(request, response.statusCode));
  watch('undici:request:trailers', ({ request }) => end(request));
  watch('undici:request:error', ({ request, error }) => end(request, error));
}

function watch(channel: string, handle: (message: Message) => void): void {
  subscribe(channel, (message) => guarded(() => handle(message as Message)));
}

/** What a subscriber throws would be an uncaught exception. */
function guarded(step: () => void): void {
  try {
    step();
  } catch (error) {
    reportFault('fetch tracing', error);
  }
}

function begin(request: UndiciRequest): void {
  if (!current.settings || current.settings.yields('undici')) return;
  const { protocol, hostname, port } = new URL(request.origin);
  const host = hostname.replace(/^\[|\]$/g, '');
  const own = headersOf(request);
  const traced = startClientSpan(current.settings, context.active(), {
    method: request.method,
    protocol,
    host,
    hostname: host,
    port: Number(port) || defaultPort(protocol.replace(':', '')),
    path: request.path,
    headers: Object.fromEntries(own) as OutgoingHttpHeaders,
  });
  if (!traced) return;
  spans.set(request, traced.span);
  const headers = withTraceHeaders(own, traced.headers);
  request.headers = Array.isArray(request.headers)
    ? headers.flat()
    : headers.map(([name, value]) => `${name}: ${String(value)}\r\n`).join('');
  if (request.upgrade || request.method === 'CONNECT') endOnUpgrade(request);
}

function headersOf({ headers }: UndiciRequest): Header[] {
  if (Array.isArray(headers)) return toPairs(headers);
  return [...headers.matchAll(/([^:]+): (.*)\r\n/g)].map(([, name, value]) => [name!, value]);
}

/** No channel reports an upgrade, such as a WebSocket's handshake. */
function endOnUpgrade(request: UndiciRequest): void {
  wrap(request, 'onRequestUpgrade' in request ? 'onRequestUpgrade' : 'onUpgrade', (original) => {
    return function (this: unknown, ...args: unknown[]): unknown {
      guarded(() => {
        receive(request, args[0] as number);
        end(request);
      });
      return original.apply(this, args);
    };
  });
}

function receive(request: UndiciRequest, status: number): void {
  const span = spans.get(request);
  if (span) recordStatus(span, status, 400);
}

function end(request: UndiciRequest, error?: unknown): void {
  const span = spans.get(request);
  if (!span) return;
  spans.set(request, undefined);
  recordClientError(span, error);
  span.end();
}
