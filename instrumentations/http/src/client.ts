// Only prototypes are patched. Every way to a ClientRequest is then covered alike: http and https,
// named imports, and references that were taken before callspan started.
import { hiddenField, type Method } from '@callspan/patch';
import { reportFault } from '@callspan/runtime';
import { context } from '@opentelemetry/api';
import type { ClientRequest, IncomingMessage, RequestOptions } from 'node:http';
import { ClientExchange } from './client-exchange';
import { startClientSpan, type Destination } from './client-span';
import { defaultPort, destinationAttributes, parseAuthority } from './conventions';
import type { Http } from './first-use';
import { intercept } from './intercept';
import { observers } from './message-events';
import { current } from './settings';
import { mergeTraceHeaders, toPairs, withTraceHeaders, type Header } from './trace-headers';

const exchanges = hiddenField<ClientExchange>();

export function patchClient(http: Http): void {
  // nock puts a subclass in the place of `http.ClientRequest`.
  let prototype: object = http.ClientRequest.prototype;
  while (!Object.hasOwn(prototype, '_implicitHeader')) prototype = Object.getPrototypeOf(prototype);

  // The constructor calls at least one of the next three, and the first starts the span.
  intercept<object>(http.Agent.prototype, 'addRequest', (agent, addRequest, args) => {
    const [request, options] = args as [ClientRequest, RequestOptions];
    const known = prototype.isPrototypeOf(request);
    const exchange = known ? begin(request, options) : undefined;
    return callOrFail(exchange, addRequest, agent, args);
  });
  intercept<ClientRequest>(prototype, 'onSocket', (request, onSocket, args) => {
    begin(request);
    return onSocket.apply(request, args);
  });
  // Headers are added as they are written out, when the app can no longer add a second traceparent.
  intercept<ClientRequest>(prototype, '_storeHeader', (request, storeHeader, args) => {
    const exchange = begin(request, undefined, Array.isArray(args[1]) ? args[1] : undefined);
    try {
      if (exchange?.headers) args[1] = addHeaders(request, args[1], exchange.headers);
    } catch (error) {
      reportFault('adding trace headers', error);
    }
    return callOrFail(exchange, storeHeader, request, args);
  });

  intercept<ClientRequest>(prototype, 'destroy', (request, destroy, args) => {
    if (!request.destroyed && !args[0]) exchanges.get(request)?.cancel();
    return destroy.apply(request, args);
  });
  // The last byte ends the span. 'end' would never come for a response that nobody reads.
  intercept<IncomingMessage>(http.IncomingMessage.prototype, 'push', (message, push, args) => {
    const observer = args[0] === null && observers.get(message);
    if (observer instanceof ClientExchange && message.complete) observer.end();
    return push.apply(message, args);
  });
}

/** What throws here, such as a bad port, throws out of the constructor: no event will follow. */
function callOrFail(
  exchange: ClientExchange | undefined,
  method: Method,
  self: object,
  args: unknown[],
): unknown {
  try {
    return method.apply(self, args);
  } catch (error) {
    exchange?.end(error);
    throw error;
  }
}

function begin(
  request: ClientRequest,
  options?: RequestOptions,
  headerList?: unknown[],
): ClientExchange | undefined {
  let exchange = exchanges.get(request);
  try {
    if (exchange) {
      // With `Expect` or a list of headers, the span starts before the agent shows the real port.
      if (options)
        exchange.span?.setAttributes(destinationAttributes(destinationOf(request, options)));
    } else if (current.settings && !current.settings.yields('http')) {
      const caller = context.active();
      const destination = destinationOf(request, options, headerList);
      exchange = new ClientExchange(caller, startClientSpan(current.settings, caller, destination));
      exchanges.set(request, exchange);
      observers.set(request, exchange);
    }
  } catch (error) {
    reportFault('HTTP client tracing', error);
  }
  return exchange;
}

function destinationOf(
  request: ClientRequest,
  options?: RequestOptions,
  headerList?: unknown[],
): Destination {
  const { method, protocol, host, path } = request;
  const headers = headerList
    ? Object.fromEntries(toPairs(headerList).map(([name, v]) => [String(name).toLowerCase(), v]))
    : request.getHeaders();
  const port =
    Number(options?.port) ||
    parseAuthority(String(headers.host))?.port ||
    defaultPort(protocol.replace(':', ''));
  return {
    ...options,
    method,
    protocol,
    host,
    hostname: host,
    port,
    path,
    headers: (options?.headers ?? headers) as RequestOptions['headers'],
  };
}

/** Returns what to store in place of `stored`: the app's own list, or the request's table. */
function addHeaders(
  request: ClientRequest,
  stored: unknown,
  traceHeaders: ReadonlyMap<string, string>,
): unknown {
  if (!stored) return withTraceHeaders([], traceHeaders);
  if (Array.isArray(stored)) {
    // A list of odd length is Node's to refuse.
    const broken = !Array.isArray(stored[0]) && stored.length % 2 === 1;
    return broken ? stored : withTraceHeaders(toPairs(stored), traceHeaders);
  }
  const own: Header[] = Object.entries(request.getHeaders());
  const { drops, added } = mergeTraceHeaders(own, traceHeaders);
  for (const [name] of own) if (drops(name)) request.removeHeader(name);
  for (const [name, value] of added) request.setHeader(name, value);
  return stored;
}
