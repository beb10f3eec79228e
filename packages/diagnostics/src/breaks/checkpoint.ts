import { activeContext, attachContext, isExplicit } from '@callspan/context';
import { hiddenField } from '@callspan/patch';
import { baseOf, markAmbient } from '@callspan/runtime';
import { type Context } from '@opentelemetry/api';
import type { Finding } from '../finding';
import { toFinding, type Report } from '../reporter';
import { findingText } from '../text';
import { explain } from './explain';
import { followPaths, hopAfter, linesAbove, moveTo, position } from './hops';
import { Mark } from './marks';
import { breakFrom, MARK, type Origin } from './verdict';

/** A place on an async path, for `assertContext`. */
export interface Checkpoint {
  readonly [Symbol.toStringTag]: 'Checkpoint';
}

/** Where the running `breaks` detectors take their findings. */
export const reports = new Set<Report>();

const origins = hiddenField<Origin>();
const onFreed = new FinalizationRegistry<() => void>((stopFollowing) => stopFollowing());

export function checkpointFor(origin: Origin): Checkpoint {
  const handle = { [Symbol.toStringTag]: 'Checkpoint' } as const;
  origins.set(handle, origin);
  return handle;
}

/**
 * Marks this place on the async path, so that `assertContext` can later ask whether it was passed.
 *
 * @example
 * const start = checkpoint();
 * pool.acquire(() => assertContext(start));
 */
export function checkpoint(): Checkpoint {
  const stopFollowing = followPaths();
  const from = position();
  const context = activeContext();
  const hop = hopAfter(from.hop, 'checkpoint', linesAbove(checkpoint));
  const key = {};
  const mark = new Mark(key, from.mark);
  moveTo({ hop: from.hop, mark });
  // callspan's repairs carry its context and nothing else, so that gets a mark too.
  attachContext(marked(context, new Mark(key, context.getValue(MARK) as Mark | undefined)));
  onFreed.register(key, stopFollowing);
  return checkpointFor({ key, mark, hop, context: () => context });
}

function marked(context: Context, mark: Mark): Context {
  const next = context.setValue(MARK, mark);
  // Otherwise listeners would be tied to it, as they are to a context that the app has entered.
  if (!isExplicit(context)) markAmbient(baseOf(next));
  return next;
}

/**
 * Throws unless an async path leads from `start` to here. The error's message shows both chains of
 * stacks and where to put `bind`, and its `finding` has the same as data.
 *
 * @example
 * const start = checkpoint();
 * queue.push(() => assertContext(start));
 */
export function assertContext(start: Checkpoint): void {
  const origin = origins.get(start);
  if (!origin) {
    throw new TypeError(
      'callspan: assertContext(start) needs what checkpoint() or requestCheckpoint(req) returned.',
    );
  }
  const found = breakFrom(origin);
  if (!found) return;
  const sighting = explain(origin, found, 'assertContext', linesAbove(assertContext));
  let finding: Finding | undefined;
  for (const report of reports) finding = report(sighting);
  finding ??= toFinding('breaks', sighting);
  const error = Object.assign(new Error(findingText(finding)), { code: 'CALLSPAN_CONTEXT_BREAK' });
  // Not enumerable, or Node would print it all a second time.
  Object.defineProperty(error, 'finding', { value: finding, configurable: true, writable: true });
  Error.captureStackTrace(error, assertContext);
  throw error;
}
