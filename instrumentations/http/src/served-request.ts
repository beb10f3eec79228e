import { hiddenField } from '@callspan/patch';
import { reportFault } from '@callspan/runtime';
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
  /** A router's notes. They are kept here because V8 is slow to add a field to express's request. */
  routing?: unknown;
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
/** For a request whose span is upstream's, which begins after we have heard of it. */
export const adoptions = hiddenField<() => ServedRequest | undefined>();

/** The span and context of a server's `req`. */
export function servedRequest(request: object): ServedRequest | undefined {
  const known = servedRequests.get(request);
  const adopted = known ? undefined : adoptions.get(request)?.();
  if (adopted) servedRequests.set(request, adopted);
  return known ?? adopted;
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

/** Names the span by the route that only its end could show. */
export function nameAtEnd(served: ServedRequest): void {
  const { findRoute } = served;
  served.findRoute = served.routing = undefined;
  try {
    const route = findRoute?.();
    if (route !== undefined) nameByRoute(served, route);
  } catch (error) {
    reportFault('naming a span by its route', error);
  }
}

export function noteHandlerError(request: object, error: unknown): void {
  const served = servedRequest(request);
  if (served && error && served.span?.isRecording()) served.error ??= error;
}
