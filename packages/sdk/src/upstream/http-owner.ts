import type { HttpLibrary } from '@callspan/http';
import { hasSubscribers } from 'node:diagnostics_channel';
import { createRequire } from 'node:module';
import { hasTracer } from '../tracers';
import { upstreamIsPreloaded, type Connection } from './connection';

const TRACER_NAMES: Record<HttpLibrary, string> = {
  http: '@opentelemetry/instrumentation-http',
  undici: '@opentelemetry/instrumentation-undici',
};

/** Read before we subscribe. */
let undiciWasWatched: boolean | undefined;

/**
 * Returns a test of whether upstream's instrumentation of `http` or `undici` is in charge. It is
 * wherever the app has set it up, so that the app's options for it decide which requests are traced.
 */
export function upstreamTracesHttp(connection: Connection): (library: HttpLibrary) => boolean {
  undiciWasWatched ??= hasSubscribers('undici:request:create');
  const isPreloaded = upstreamIsPreloaded();
  const loaded: Partial<Record<HttpLibrary, boolean>> = {};
  return (library) => {
    if (isPreloaded || hasTracer(TRACER_NAMES[library])) return true;
    const { joined } = connection;
    if (!joined) return false;
    // One that was set up before us has its tracer from elsewhere.
    return !joined.isKnown || (loaded[library] ??= isRequired(library) || isAtWork(library));
  };
}

function isRequired(library: HttpLibrary): boolean {
  const folder = new RegExp(`@opentelemetry[\\\\/]instrumentation-${library}[\\\\/]`);
  return Object.keys(createRequire(process.execPath).cache).some((file) => folder.test(file));
}

function isAtWork(library: HttpLibrary): boolean {
  if (library === 'undici') return undiciWasWatched === true;
  const { request, Server } = require('node:http') as typeof import('node:http');
  return '__wrapped' in request || '__wrapped' in Server.prototype.emit;
}
