// Checks each HTTP request from its arrival to the call that ends its response.
import { servedRequest } from '@callspan/http';
import { hiddenField, wrap, type Method } from '@callspan/patch';
import { guarded } from '@callspan/runtime';
import { subscribe, unsubscribe } from 'node:diagnostics_channel';
import type { IncomingMessage, ServerResponse } from 'node:http';
import type { Detector } from '../reporter';
import { checkpointFor, reports, type Checkpoint } from './checkpoint';
import { explain } from './explain';
import { followPaths, linesAbove, moveTo } from './hops';
import { Mark } from './marks';
import { breakFrom, type Origin } from './verdict';

const ARRIVALS = 'http.server.request.start';
const arrivals = hiddenField<Origin>();
let isPatched = false;

function onArrival(message: unknown): void {
  guarded('the breaks detector', () => {
    const { request } = message as { request: IncomingMessage };
    const { method = '', url = '' } = request;
    const key = {};
    // The query may hold secrets, and only the SDK knows how to take them out.
    const mark = new Mark(key, undefined, { method, url: url.split('?', 1)[0]! });
    arrivals.set(request, { key, mark, context: () => servedRequest(request)?.context });
    // A request continues neither the one before it on its connection, nor the server's start.
    moveTo({ mark });
    if (!isPatched) patchEnd();
  });
}

/** The patch stays once it is in, because others may have wrapped it since. */
function patchEnd(): void {
  isPatched = true;
  const http = require('node:http') as typeof import('node:http');
  const own = Object.getOwnPropertyDescriptor(http.ServerResponse.prototype, 'end')?.value as
    Method | undefined;
  wrap(http.ServerResponse.prototype, 'end', (): Method => {
    return function checked(...args) {
      if (reports.size > 0)
        guarded('the breaks detector', () => check(this as ServerResponse, checked));
      // Looked up each time, so that a later patch of the inherited method still runs.
      return (own ?? (http.OutgoingMessage.prototype.end as Method)).apply(this, args);
    };
  });
}

function check(response: ServerResponse, end: Method): void {
  const origin = arrivals.get(response.req);
  // Once the client has gone, callspan lets go of the request's context on purpose.
  if (!origin || response.writableEnded || response.destroyed || response.req.socket?.destroyed)
    return;
  const served = servedRequest(response.req);
  const isIgnored = served !== undefined && !served.span;
  const found = isIgnored ? undefined : breakFrom(origin);
  if (!found) return;
  const sighting = explain(origin, found, 'response', linesAbove(end));
  for (const report of reports) report(sighting);
}

/**
 * The checkpoint at which a request arrived, while the `breaks` detector runs. Takes Node's or
 * express's `req`, fastify's `request` or koa's `ctx`.
 *
 * @example
 * pool.acquire(() => assertContext(requestCheckpoint(req)));
 */
export function requestCheckpoint(request: object): Checkpoint {
  const { raw, req } = Object(request) as { raw?: unknown; req?: unknown };
  const origin = arrivals.get(request) ?? arrivals.get(raw) ?? arrivals.get(req);
  if (origin) return checkpointFor(origin);
  throw new TypeError(
    reports.size > 0
      ? 'callspan: requestCheckpoint(req) needs a request that an HTTP server received after the breaks detector started.'
      : "callspan: requestCheckpoint(req) needs the breaks detector. Use callspan doctor, CALLSPAN_DIAGNOSE=breaks or diagnose('breaks').",
  );
}

export const detectBreaks: Detector<object> = (_options, report) => {
  const stopFollowing = followPaths();
  if (reports.size === 0) subscribe(ARRIVALS, onArrival);
  reports.add(report);
  return () => {
    reports.delete(report);
    if (reports.size === 0) unsubscribe(ARRIVALS, onArrival);
    stopFollowing();
  };
};
