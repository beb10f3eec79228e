import { VERSION } from '@callspan/runtime';
import { trace } from '@opentelemetry/api';
import { patchClient } from './client';
import { watchFetch } from './fetch';
import { whenHttpIsUsed } from './first-use';
import { patchServer } from './server';
import {
  current,
  readKnownMethods,
  type HttpLibrary,
  type HttpOptions,
  type Settings,
} from './settings';

export { nameByRoute, noteHandlerError, requestIn, servedRequest } from './served-request';
export type { RequestLine, ServedRequest } from './served-request';
export type { HttpLibrary, HttpOptions };

let installed = false;

/**
 * Starts making spans for http, https and fetch, and returns a function that stops it.
 * The patches go in once and stay, so that requests under way still end their spans.
 */
export function enableHttp(
  options: HttpOptions = {},
  yields: Settings['yields'] = () => false,
): () => void {
  const settings = {
    options,
    yields,
    tracer: trace.getTracer('callspan/http', VERSION),
    knownMethods: readKnownMethods(),
  };
  current.settings = settings;
  if (!installed) {
    installed = true;
    watchFetch();
    whenHttpIsUsed((http) => {
      patchServer(http);
      patchClient(http);
    });
  }
  return () => {
    if (current.settings === settings) current.settings = undefined;
  };
}
