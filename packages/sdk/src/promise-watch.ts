import { shielded, type Frame } from '@callspan/runtime';
import { types } from 'node:util';
import { peek } from './promise-state';

/** The frames that returned each pending promise, innermost first. */
const waiting = new WeakMap<object, Frame[]>();
let watched = 0;
/** The hook adds 4 ns to every promise, and switching it takes 150. So it goes off late. */
const MAX_IDLE_SETTLES = 50;
let idleSettles = 0;
let v8: typeof import('node:v8') | undefined;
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
  idleSettles = 0;
  v8 ??= require('node:v8') as typeof import('node:v8');
  stopHook ??= v8.promiseHooks.onSettled(onSettled) as () => void;
  return true;
}

/** Runs just before the promise changes state, and also when it only adopts another promise. */
function onSettled(promise: object): void {
  if (watched === 0) {
    if (++idleSettles === MAX_IDLE_SETTLES) stopHook = void stopHook?.();
    return;
  }
  // This is queued ahead of the promise's own reactions, so the span ends before its caller goes on.
  if (waiting.has(promise))
    shielded('following a returned promise', () => void soon(() => check(promise)));
}

function check(promise: object): void {
  const frames = waiting.get(promise);
  const state = frames && shielded('following a returned promise', () => peek(promise));
  if (!frames || state?.status === 'pending') return;
  waiting.delete(promise);
  watched--;
  for (const frame of frames) frame.settle(state?.status === 'rejected', state?.value);
}
