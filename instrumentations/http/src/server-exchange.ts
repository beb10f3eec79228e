import { EMPTY_CONTEXT, failSpan, reportFault, spanEnding, spanStarted } from '@callspan/runtime';
import type { OwnSpanOptions } from '@callspan/runtime';
import { context, propagation, ROOT_CONTEXT, SpanKind, trace } from '@opentelemetry/api';
import type { Attributes, Context, Span, TextMapGetter } from '@opentelemetry/api';
import type { IncomingMessage, ServerResponse } from 'node:http';
import type { Socket } from 'node:net';
import type { TLSSocket } from 'node:tls';
import {
  addMethod,
  defaultPort,
  parseAuthority,
  parseTarget,
  pathAndQuery,
  recordError,
  recordFailure,
  recordStatus,
  type Target,
} from './conventions';
import type { Observer } from './message-events';
import { nameAtEnd, REQUEST_LINE, type ServedRequest } from './served-request';
import type { Settings } from './settings';

const headerGetter: TextMapGetter<IncomingMessage> = {
  keys: (request) => Object.keys(request.headers),
  get(request, name) {
    const value = request.headers[name];
    // Node joins repeated headers with commas. A repeated traceparent restarts the trace.
    const repeated =
      name === 'traceparent' && value?.includes(',') && request.headersDistinct[name]?.length !== 1;
    return repeated ? undefined : value;
  },
};

/** One received request and its response, from the start of the server span to its end. */
export class ServerExchange implements ServedRequest, Observer {
  readonly context: Context;
  readonly span: Span;
  readonly methodName: string;
  findRoute: ServedRequest['findRoute'] = undefined;
  error: unknown = undefined;
  routing: unknown = undefined;
  readonly #socket: Socket;
  /** Let go of when the span ends. */
  #response?: ServerResponse;

  constructor(settings: Settings, request: IncomingMessage, response?: ServerResponse) {
    const { method = '', url = '' } = request;
    const target = parseTarget(url);
    const attributes = attributesOf(request, method, target);
    this.methodName = addMethod(attributes, method, settings.knownMethods);
    // Never the active context: that is whatever started the server or last used the socket.
    const parent = propagation.extract(EMPTY_CONTEXT, request, headerGetter);
    const options: OwnSpanOptions = { kind: SpanKind.SERVER, attributes, givesAttributes: true };
    this.span = settings.tracer.startSpan(this.methodName, options, parent);
    // No processor hears of an unsampled span, yet its listeners and timers must know its end.
    if (!this.span.isRecording()) spanStarted(this.span, parent);
    this.context = trace
      .setSpan(parent, this.span)
      .setValue(REQUEST_LINE, { method, url: pathAndQuery(target) });
    this.#socket = request.socket;
    this.#response = response;
  }

  afterListeners(message: object, event: unknown): void {
    const response = this.#response;
    if (!response) return;
    if (event === 'finish' && message === response) {
      recordStatus(this.span, response.statusCode, 500);
      if (this.error && response.statusCode >= 500) failSpan(this.span, this.error);
      this.end();
      restartIdleTimer(this.#socket);
    } else if (event === 'close') {
      // A pipelined response that still waits for the socket is not told that it has closed.
      if (message === response || (!response.socket && this.#socket.destroyed)) {
        this.#abort(response);
      }
    }
  }

  #abort(response: ServerResponse): void {
    if (response.headersSent) recordStatus(this.span, response.statusCode, 500);
    // From Node 24 on, Node itself gives a waiting response this error.
    const { errored } = response;
    if (errored && errored.message !== 'aborted') recordError(this.span, errored);
    else recordFailure(this.span, 'aborted', 'the connection closed before the response was sent');
    this.end();
  }

  end(): void {
    this.#response = this.error = undefined;
    nameAtEnd(this);
    try {
      if (!this.span.isRecording()) spanEnding(this.span);
      this.span.end();
    } catch (error) {
      reportFault('ending an HTTP span', error);
    }
  }
}

/** Node starts the keep-alive timer on 'finish', where it would hold on to the request's context. */
function restartIdleTimer(socket: Socket): void {
  if (socket.timeout) context.with(ROOT_CONTEXT, socket.setTimeout, socket, socket.timeout);
}

let last = { authority: '', server: parseAuthority('') };

/** Most requests name the same host as the one before. */
function serverIn(authority: string): typeof last.server {
  if (authority !== last.authority) last = { authority, server: parseAuthority(authority) };
  return last.server;
}

function attributesOf(request: IncomingMessage, method: string, target: Target): Attributes {
  const { headers, socket } = request;
  const scheme = (socket as Partial<TLSSocket>).encrypted ? 'https' : 'http';
  const attributes: Attributes = {
    // First, so that a limit on their number drops it last.
    'http.request.method': method,
    'url.path': target.path,
    'url.scheme': scheme,
    'network.protocol.version': request.httpVersion,
  };
  if (target.query) attributes['url.query'] = target.query;
  const server = serverIn(target.authority ?? headers.host ?? '');
  if (server) {
    attributes['server.address'] = server.host;
    attributes['server.port'] = server.port ?? defaultPort(target.scheme ?? scheme);
  }
  const peer = socket.remoteAddress;
  if (peer) {
    attributes['client.address'] = attributes['network.peer.address'] = peer;
    attributes['network.peer.port'] = socket.remotePort;
  }
  if (headers['user-agent']) attributes['user_agent.original'] = headers['user-agent'];
  return attributes;
}
