// Tells a program that has finished, and is only held open, from one that still has work to do.
import { hiddenField } from '@callspan/patch';
import { isOwnWork } from '@callspan/runtime';
import { promiseHooks } from 'node:v8';
import { isMainThread } from 'node:worker_threads';
import { captureStack, isOurs, isUsers, linesOf, type CapturedStack } from '../stacks';
import type { Resource } from './resource';

/** A timeout up to this long is taken for work to come, and a longer one for a forgotten deadline. */
const SOON_MS = 5000;
const MAX_WAITS = 10_000;
const DEPTH = 5;

export function isDueSoon({ type, isInterval, handle }: Resource): boolean {
  return type === 'timer' && !isInterval && handle._idleTimeout! <= SOON_MS;
}

/** Asking for `process.stdin` would open it, so this looks among the handles that are open. */
function isReadingInput(): boolean {
  const handles = (
    Reflect.get(process, '_getActiveHandles') as () => { fd?: number; readableFlowing?: boolean }[]
  )();
  return handles.some((handle) => handle.fd === 0 && handle.readableFlowing);
}

/** Whether the program is there to answer others. */
export function isServing(holding: readonly Resource[]): boolean {
  return (
    !isMainThread ||
    isReadingInput() ||
    // A cluster's worker has no listening handle of its own.
    (process.connected &&
      process.listenerCount('message') + process.listenerCount('disconnect') > 0) ||
    process.getActiveResourcesInfo().includes('TCPServerWrap') ||
    holding.some(
      ({ type, owner }) =>
        type === 'server' || (type === 'socket' && Boolean(owner?.listenerCount('message'))),
    )
  );
}

export function hasCallbacksToCome(holding: readonly Resource[]): boolean {
  return (
    process.getActiveResourcesInfo().some((name) => /Req|Connect/.test(name)) ||
    holding.some((it) => it.isWaitedFor || (isDueSoon(it) && isUsers(it.scheduler ?? {})))
  );
}

/** The loser of a race is waited for by nobody. */
function isUsersWait(stack: CapturedStack): boolean {
  const first = linesOf(stack).find(
    (line) =>
      line.file !== 'node:internal/promise_hooks' &&
      !isOurs(line) &&
      (line.file || /\.(race|any)$/.test(line.function ?? '')),
  );
  return first !== undefined && isUsers(first);
}

/** Follows each `await` and `then` until it goes on. */
export function watchWaits(): { isUserWaiting(): boolean; stop(): void } {
  const stacks = hiddenField<CapturedStack>();
  const waits = new Set<CapturedStack>();
  function init(promise: object, parent: object | undefined): void {
    if (!parent || waits.size >= MAX_WAITS || isOwnWork()) return;
    const stack = captureStack(init, DEPTH);
    stacks.set(promise, stack);
    waits.add(stack);
  }
  const settled = (promise: object): void => void waits.delete(stacks.get(promise)!);
  return {
    isUserWaiting() {
      for (const stack of waits) {
        if (isUsersWait(stack)) return true;
        waits.delete(stack);
      }
      return false;
    },
    stop: promiseHooks.createHook({ init, settled }) as () => void,
  };
}
