import { reportFault } from '@callspan/runtime';
import { context, ROOT_CONTEXT } from '@opentelemetry/api';
import { subscribe } from 'node:diagnostics_channel';
import type { IncomingMessage, ServerResponse } from 'node:http';
import { AdoptedExchange } from './adopted-exchange';
import type { Http } from './first-use';
import { intercept } from './intercept';
import { observeEvents, observers } from './message-events';
import { adoptions, servedRequests } from './served-request';
import { ServerExchange } from './server-exchange';
import { current, isIgnored, SUPPRESS_TRACING } from './settings';

const IGNORED = ROOT_CONTEXT.setValue(SUPPRESS_TRACING, true);
const REQUEST_EVENTS = new Set<unknown>([
  'request',
  'checkContinue',
  'checkExpectation',
  'dropRequest',
  'upgrade',
  'connect',
]);

export function patchServer(http: Http): void {
  observeEvents(http.IncomingMessage.prototype);
  observeEvents(http.OutgoingMessage.prototype);

  // The channel also shows requests that Node refuses by itself, for which there is no event.
  subscribe('http.server.request.start', (message) => {
    const { request, response } = message as { request: IncomingMessage; response: ServerResponse };
    begin(request, response);
  });

  // net.Server is what http and https servers have in common, so https need not be loaded.
  const netServer = Object.getPrototypeOf(http.Server.prototype) as object;
  intercept<object>(netServer, 'emit', (server, emit, args) => {
    const [event, request] = args;
    if (!REQUEST_EVENTS.has(event) || !(request instanceof http.IncomingMessage)) {
      return emit.apply(server, args);
    }
    // These two hand the socket over to the app: no response will end the span.
    const handover = event === 'upgrade' || event === 'connect' ? begin(request) : undefined;
    const served = servedRequests.get(request);
    if (!served) return emit.apply(server, args);
    try {
      return context.with(served.context, emit, server, ...args);
    } finally {
      handover?.end();
    }
  });
}

function begin(request: IncomingMessage, response?: ServerResponse): ServerExchange | undefined {
  const { settings } = current;
  if (!settings || servedRequests.get(request)) return undefined;
  try {
    if (settings.yields('http')) {
      if (response) adoptions.set(request, () => AdoptedExchange.of(response));
      return undefined;
    }
    const ask = (): boolean | undefined => settings.options.ignoreIncomingRequestHook?.(request);
    const exchange = isIgnored('ignoreIncomingRequestHook', ask)
      ? undefined
      : new ServerExchange(settings, request, response);
    const served = exchange ?? { context: IGNORED };
    servedRequests.set(request, served);
    observers.set(request, served);
    if (response) observers.set(response, served);
    return exchange;
  } catch (error) {
    reportFault('HTTP server tracing', error);
    return undefined;
  }
}
