import { activeContext } from '@callspan/context';
import { requestIn, type RequestLine } from '@callspan/http';
import { createContextKey, type Context } from '@opentelemetry/api';
import { position, type Hop } from './hops';
import type { Mark } from './marks';

export const MARK = createContextKey('callspan checkpoint');

/** What a checkpoint knows. */
export interface Origin {
  /** What marks know it by. */
  readonly key: object;
  readonly mark: Mark;
  /** Where it was made. None for the arrival of a request. */
  readonly hop?: Hop;
  context(): Context | undefined;
}

export interface Break {
  /** The request that the checkpoint belongs to. */
  own: RequestLine | undefined;
  /** The request in whose context the code runs, if that is another. */
  other: RequestLine | undefined;
}

/** Nothing if an async path, or one of callspan's repairs, leads from `origin` to here. */
export function breakFrom(origin: Origin): Break | undefined {
  const active = activeContext();
  const { mark } = position();
  const context = origin.context();
  const traced = context && requestIn(context);
  // With the SDK, its context says whose turn it is: a repair may have overruled the path.
  const own = traced ?? origin.mark.request;
  const current = traced ? requestIn(active) : mark?.request;
  const other = current === own ? undefined : current;
  const isJoined =
    (traced !== undefined && current === own && !origin.hop) ||
    (active.getValue(MARK) as Mark | undefined)?.hasPassed(origin.key) ||
    mark?.hasPassed(origin.key);
  return isJoined && !(traced && other) ? undefined : { own, other };
}
