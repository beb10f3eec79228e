import { reportFault } from '@callspan/runtime';
import { createContextKey, type Tracer } from '@opentelemetry/api';
import type { IncomingMessage, RequestOptions } from 'node:http';
import { STANDARD_METHODS } from './conventions';

/**
 * Which HTTP requests to leave out of traces.
 *
 * @example
 * const options: HttpOptions = {
 *   ignoreIncomingRequestHook: (request) => request.url === '/health',
 * };
 */
export interface HttpOptions {
  /** Return true to trace neither this request nor anything done to answer it. */
  ignoreIncomingRequestHook?(request: IncomingMessage): boolean;
  /** Return true to give this request no span and no trace headers. Also asked for `fetch`. */
  ignoreOutgoingRequestHook?(options: RequestOptions): boolean;
}

/** What carries a request, under the name of upstream's instrumentation for it. */
export type HttpLibrary = 'http' | 'undici';

export interface Settings {
  /** Whether the spans for `library` are not ours to make. */
  yields(library: HttpLibrary): boolean;
  options: HttpOptions;
  tracer: Tracer;
  knownMethods: ReadonlySet<string>;
}

/** `settings` is absent while the instrumentation is switched off. */
export const current: { settings?: Settings } = {};

/** The key of `suppressTracing` in @opentelemetry/core. Exporters run under it. */
export const SUPPRESS_TRACING = createContextKey('OpenTelemetry SDK Context Key SUPPRESS_TRACING');

export function readKnownMethods(): Set<string> {
  const list = process.env.OTEL_INSTRUMENTATION_HTTP_KNOWN_METHODS?.trim() || STANDARD_METHODS;
  return new Set(list.split(',').map((method) => method.trim()));
}

/** Asks one of the user's hooks. If it throws, the request is traced. */
export function isIgnored(name: keyof HttpOptions, ask: () => boolean | undefined): boolean {
  try {
    return Boolean(ask());
  } catch (error) {
    reportFault(name, error);
    return false;
  }
}
