import { runInContext } from '@callspan/context';
import {
  beforeEnd,
  guarded,
  isOwnWork,
  now,
  reportFault,
  roundMs,
  shielded,
  warnOnce,
} from '@callspan/runtime';
import { ROOT_CONTEXT } from '@opentelemetry/api';
import { createHook, executionAsyncId } from 'node:async_hooks';
import timers from 'node:timers';

const { setTimeout, clearTimeout } = timers;
const MAX_RESOURCES = 200_000;
const MAX_BATCH = 10_000;
const BATCH_MS = 20;
const LISTENER = 'the watchResources listener';

/** One step in the life of an async resource. */
export interface ResourceEvent {
  event: 'init' | 'before' | 'after' | 'destroy' | 'promiseResolve';
  asyncId: number;
  /** Such as `Timeout`, `PROMISE` or `TCPWRAP`. */
  type: string;
  /** The resource that caused this one to be made. */
  triggerAsyncId: number;
  /** The resource whose callback was running. */
  executionAsyncId: number;
  /** On the clock of `performance.now()`. */
  timeMs: number;
  /** For `after`, how long the callback ran. For the others, the time since `init`. */
  durationMs: number;
  /** How many callbacks of the timeline were running around it. */
  depth: number;
}

interface Resource {
  type: string;
  triggerAsyncId: number;
  madeAt: number;
}

/** Calls `onEvent` from within the hooks. Whatever it schedules is left out, like all work of ours. */
export function hookResources(onEvent: (event: ResourceEvent) => void): () => void {
  const resources = new Map<number, Resource | 'ours'>();
  const running: { asyncId: number; since: number }[] = [];

  function emit(event: ResourceEvent['event'], asyncId: number): void {
    const resource = resources.get(asyncId);
    if (!resource || resource === 'ours') return;
    const at = now();
    const ended = event === 'after' && running.at(-1)?.asyncId === asyncId && running.pop();
    const step: ResourceEvent = {
      event,
      asyncId,
      type: resource.type,
      triggerAsyncId: resource.triggerAsyncId,
      executionAsyncId: executionAsyncId(),
      timeMs: roundMs(at),
      durationMs: event === 'init' ? 0 : roundMs(at - (ended ? ended.since : resource.madeAt)),
      depth: running.length,
    };
    shielded('the resource timeline', () => onEvent(step));
    if (event === 'before') running.push({ asyncId, since: now() });
  }

  const hook = createHook({
    init(asyncId, type, triggerAsyncId) {
      if (resources.size >= MAX_RESOURCES) forgetOlderHalf(resources);
      const isOurs = isOwnWork() || resources.get(executionAsyncId()) === 'ours';
      resources.set(asyncId, isOurs ? 'ours' : { type, triggerAsyncId, madeAt: now() });
      emit('init', asyncId);
    },
    before: (asyncId) => emit('before', asyncId),
    after: (asyncId) => emit('after', asyncId),
    promiseResolve: (asyncId) => emit('promiseResolve', asyncId),
    destroy(asyncId) {
      emit('destroy', asyncId);
      resources.delete(asyncId);
    },
  }).enable();
  return () => void hook.disable();
}

/** Promises go first: most are long settled, and only wait for the garbage collector. */
function forgetOlderHalf(resources: Map<number, Resource | 'ours'>): void {
  warnOnce(
    'resources full',
    `over ${MAX_RESOURCES} async resources are alive, so the timeline stops following the oldest. Watch a shorter part of the program to see them all.`,
  );
  for (const onlyPromises of [true, false]) {
    for (const [asyncId, resource] of resources) {
      if (resources.size <= MAX_RESOURCES / 2) return;
      if (asyncId === executionAsyncId()) continue;
      if (!onlyPromises || resource === 'ours' || resource.type === 'PROMISE')
        resources.delete(asyncId);
    }
  }
}

/**
 * Passes the life of every async resource that is made from now on to `listener`, in order and a
 * moment later. What the listener itself schedules is left out. Returns a function that passes on
 * the last events and stops; the end of the program does so too.
 *
 * @example
 * const stop = watchResources(({ event, type, asyncId }) => console.log(event, type, asyncId));
 * await readFile('orders.json');
 * stop();
 */
export function watchResources(listener: (event: ResourceEvent) => void): () => void {
  if (typeof listener !== 'function') {
    throw new TypeError(
      'callspan: watchResources() takes a function, as in watchResources((event) => console.log(event)).',
    );
  }
  const batch: ResourceEvent[] = [];
  let timer: NodeJS.Timeout | undefined;

  // Called from the hooks, a listener that writes to a busy stream would keep it busy for ever.
  function deliver(): void {
    clearTimeout(timer);
    timer = undefined;
    for (const event of batch.splice(0)) {
      shielded(LISTENER, () => {
        const result: unknown = listener(event);
        if (result instanceof Promise) result.catch((error) => reportFault(LISTENER, error));
      });
    }
  }

  const unhook = hookResources((event) => {
    if (batch.push(event) >= MAX_BATCH) deliver();
    else timer ??= runInContext(ROOT_CONTEXT, () => setTimeout(deliver, BATCH_MS).unref());
  });
  const stop = (): void => {
    unhook();
    forget();
    process.off('exit', stop);
    guarded(LISTENER, deliver);
  };
  const forget = beforeEnd(stop);
  process.on('exit', stop);
  return stop;
}
