import { hiddenField } from '@callspan/patch';
import { createContextKey, type Context, type Span } from '@opentelemetry/api';

/** A request that one of this process's servers received. */
export interface ServedRequest {
  /** What its handlers and listeners run in. */
  readonly context: Context;
  /** Absent if the request is ignored. */
  readonly span?: Span;
  /** The method, as the span's name spells it. */
  readonly methodName?: string;
  /** Asked as the span ends, for a router that does not say when it has chosen a route. */
  findRoute?: () => string | undefined;
  /** What a framework caught. It goes on the span if the response turns out to be a 5xx. */
  error?: unknown;
}

/** Only text, so that a timer which outlives the request does not keep its body and socket. */
export interface RequestLine {
  readonly method: string;
  /** The path and query, with signatures redacted. */
  readonly url: string;
}

export const REQUEST_LINE = createContextKey('callspan request line');
export const servedRequests = hiddenField<ServedRequest>();

/** The span and context of a server's `req`. */
export function servedRequest(request: object): ServedRequest | undefined {
  return servedRequests.get(request);
}

/** The request that `context` works for. */
export function requestIn(context: Context): RequestLine | undefined {
  return context.getValue(REQUEST_LINE) as RequestLine | undefined;
}

/** Names the server span after `route`, which must be a pattern and never the raw path. */
export function nameByRoute({ span, methodName }: ServedRequest, route: string): void {
  if (!span?.isRecording()) return;
  span.setAttribute('http.route', route);
  span.updateName(`${methodName} ${route}`);
}

export function noteHandlerError(request: object, error: unknown): void {
  const served = servedRequests.get(request);
  if (served && error && served.span?.isRecording()) served.error ??= error;
}
