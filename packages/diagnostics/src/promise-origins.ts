// Notes where each promise is made. The unhandled and floating detectors share the one hook.
import { activeContext } from '@callspan/context';
import { hiddenField } from '@callspan/patch';
import { isOwnWork } from '@callspan/runtime';
import type { Context } from '@opentelemetry/api';
import { promiseHooks } from 'node:v8';
import { captureStack, linesOf, type CapturedStack, type StackLine } from './stacks';

export interface PromiseOrigin {
  readonly stack: CapturedStack;
  readonly context: Context;
  /** Whether it continues another promise, as by `then` or `await`. */
  readonly isDerived: boolean;
  /** Its rejection has been reported as unhandled, which says all there is to say. */
  isReported?: boolean;
}

export type OnPromise = (origin: PromiseOrigin, parent: PromiseOrigin | undefined) => void;

const DEPTH = 14;
const origins = hiddenField<PromiseOrigin>();
const watchers = new Set<OnPromise>();
let stopHook: (() => void) | undefined;

function onInit(promise: object, parent: object | undefined): void {
  if (isOwnWork()) return;
  const origin = {
    stack: captureStack(onInit, DEPTH),
    context: activeContext(),
    isDerived: parent !== undefined,
  };
  origins.set(promise, origin);
  for (const watcher of watchers) watcher(origin, origins.get(parent));
}

/** Where it was made. When there are several hooks, Node calls them from a function of its own. */
export function linesOfOrigin({ stack }: PromiseOrigin): StackLine[] {
  return linesOf(stack).filter(({ file }) => file !== 'node:internal/promise_hooks');
}

export function originOf(promise: unknown): PromiseOrigin | undefined {
  return origins.get(promise);
}

/** Returns a function that stops watching. The hook goes with the last watcher. */
export function watchPromises(watcher: OnPromise = () => {}): () => void {
  watchers.add(watcher);
  stopHook ??= promiseHooks.onInit(onInit) as () => void;
  return () => {
    watchers.delete(watcher);
    if (watchers.size > 0) return;
    stopHook?.();
    stopHook = undefined;
  };
}
