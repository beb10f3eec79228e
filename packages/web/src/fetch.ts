import {
  addMethod,
  destinationAttributes,
  STANDARD_METHODS,
  recordClientError,
  recordStatus,
} from '@callspan/http/conventions';
import { guarded, isOwnWork } from '@callspan/runtime';
import { propagation, SpanKind, trace, type Span, type Tracer } from '@opentelemetry/api';
import { noteOrigin } from './origins';
import { patch, platform } from './platform';
import { follow } from './promises';
import { active } from './store';
import { absolute, matches, type UrlPattern } from './urls';

export const fetchTracing: { tracer?: Tracer; propagateTo: readonly UrlPattern[] } = {
  propagateTo: [],
};

const knownMethods = new Set(STANDARD_METHODS.split(','));

export function patchFetch(): void {
  patch(globalThis, 'fetch', (fetch) => {
    return function (...args) {
      const span = guarded('fetch tracing', () => begin(args));
      const end = (rejected: boolean, outcome: unknown): void =>
        guarded('fetch tracing', () => {
          const status = (outcome as Response | undefined)?.status;
          if (rejected) recordClientError(span!, outcome);
          // An opaque response has the status 0.
          else if (status) recordStatus(span!, status, 400);
          span!.end();
        });
      let promise: unknown;
      try {
        promise = fetch.apply(this, args);
      } catch (error) {
        if (span) end(true, error);
        throw error;
      }
      if (span) promise = follow(promise, end);
      noteOrigin(promise);
      return promise;
    };
  });
}

/** Starts the span, and puts in `args` the options that carry its headers. */
function begin(args: unknown[]): Span | undefined {
  const { tracer, propagateTo } = fetchTracing;
  if (!tracer || isOwnWork() || args.length === 0) return undefined;
  const [input, init] = args as [unknown, RequestInit | null | undefined];
  const request = typeof (input as Request)?.url === 'string' ? (input as Request) : undefined;
  const url = absolute(request?.url ?? String(input));
  // What fetch will refuse, it must refuse in its own words.
  if (!url || typeof (init ?? {}) !== 'object') return undefined;
  const attributes = destinationAttributes({ protocol: '', hostname: '', port: 0, path: url });
  const method = String(init?.method ?? request?.method ?? 'GET').toUpperCase();
  const name = addMethod(attributes, method, knownMethods);
  const span = tracer.startSpan(name, { kind: SpanKind.CLIENT, attributes });
  const allowed = [platform.location?.origin ?? '', ...propagateTo];
  if (request?.mode !== 'navigate' && allowed.some((pattern) => matches(url, pattern))) {
    const added: Record<string, string> = {};
    propagation.inject(trace.setSpan(active(), span), added);
    const headers = merged(init?.headers === undefined ? request?.headers : init.headers, added);
    if (headers) args[1] = withHeaders(init ?? {}, request, headers);
  }
  return span;
}

const isPlain = (value: unknown): value is object =>
  Object(value) === value && Object.getPrototypeOf(value) === Object.prototype;

/** A copy of `own` with `added`. Nothing if the app sends a trace itself, or `own` is not valid. */
function merged(own: unknown = {}, added: Record<string, string>): object | undefined {
  if (isPlain(own)) {
    const hasTrace = Object.keys(own).some((name) => name.toLowerCase() === 'traceparent');
    return hasTrace ? undefined : { ...own, ...added };
  }
  try {
    // An iterator can be read only once.
    if ('next' in (own as object)) return undefined;
    const headers = new Headers(own as Headers);
    if (headers.has('traceparent')) return undefined;
    for (const [name, value] of Object.entries(added)) headers.set(name, value);
    return headers;
  } catch {
    return undefined;
  }
}

function withHeaders(init: object, request: Request | undefined, headers: object): object {
  // Options with inherited members, such as a Request, cannot be copied.
  if (!isPlain(init)) {
    const get = (_: object, key: string): unknown =>
      key === 'headers' ? headers : Reflect.get(init, key);
    return new Proxy({}, { get });
  }
  // Any option at all makes fetch forget these two of a Request.
  const kept = request &&
    Object.values(init).every((value) => value === undefined) && {
      referrer: request.referrer,
      referrerPolicy: request.referrerPolicy,
    };
  return { ...init, ...kept, headers };
}
