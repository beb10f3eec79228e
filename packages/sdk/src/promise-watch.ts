import { shielded, type Frame } from '@callspan/runtime';
import { types } from 'node:util';
import { peek } from './promise-state';

/** The frames that returned each pending promise, innermost first. */
const waiting = new WeakMap<object, Frame[]>();
let watched = 0;
let stopHook: (() => void) | undefined;

const resolved = (async () => {})();
const soon = resolved.then.bind(resolved);

/** Ends `frame` when `value` settles, if it is a native promise. The promise is not touched. */
export function watchPromise(value: object, frame: Frame): boolean {
  if (!types.isPromise(value)) return false;
  const frames = waiting.get(value);
  if (frames) return frames.push(frame) > 0;
  const state = shielded('following a returned promise', () => peek(value));
  if (!state) return false;
  if (state.status !== 'pending') {
    frame.settle(state.status === 'rejected', state.value);
    return true;
  }
  waiting.set(value, [frame]);
  watched++;
  // The hook slows every await, so it is on only while a promise is being followed.
  stopHook ??= (require('node:v8') as typeof import('node:v8')).promiseHooks.onSettled(
    onSettled,
  ) as () => void;
  return true;
}

/** Runs just before the promise changes state, and also when it only adopts another promise. */
function onSettled(promise: object): void {
  // This is queued ahead of the promise's own reactions, so the span ends before its caller goes on.
  if (waiting.has(promise))
    shielded('following a returned promise', () => void soon(() => check(promise)));
}

function check(promise: object): void {
  const frames = waiting.get(promise);
  const state = frames && shielded('following a returned promise', () => peek(promise));
  if (!frames || state?.status === 'pending') return;
  waiting.delete(promise);
  if (--watched === 0) {
    stopHook?.();
    stopHook = undefined;
  }
  for (const frame of frames) frame.settle(state?.status === 'rejected', state?.value);
}
