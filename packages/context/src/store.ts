import { noteAttached, switchingContext } from '@callspan/runtime';
import { ROOT_CONTEXT, type Context } from '@opentelemetry/api';
import { AsyncLocalStorage } from 'node:async_hooks';
import { switchFor } from './switch';

/** One store for the process, whichever manager is registered and whether or not one is. */
export const storage = new AsyncLocalStorage<Context | undefined>();
export const contextSwitch = switchFor(storage);
let defaultContext = ROOT_CONTEXT;

export function activeContext(): Context {
  return contextSwitch.current() ?? defaultContext;
}

/** Sets what is active where no context has been entered: in a worker, the one it inherits. */
export function setDefaultContext(context: Context): void {
  defaultContext = context;
}

/** Makes `context` the active one for the rest of this synchronous run. */
export function activateContext(context: Context): void {
  storage.enterWith(context);
}

/** Like `activateContext`, but it also outlasts the traced functions that are running. */
export function attachContext(context: Context): void {
  noteAttached();
  storage.enterWith(context);
}

/** Returns `fn` tied to `context`. Only callspan's context is restored, never the app's stores. */
export function carry<F extends (...args: never[]) => unknown>(
  fn: F,
  context: Context = activeContext(),
): F {
  return function (this: unknown, ...args: unknown[]) {
    return runInContext(context, fn, this, args);
  } as unknown as F;
}

/**
 * Calls `fn` in `context`. Unlike `AsyncLocalStorage.run` on some Nodes, this leaves alone what
 * `fn` does to the app's own stores.
 */
export function runInContext<R>(
  context: Context,
  fn: (...args: never[]) => R,
  thisArg?: unknown,
  args: ArrayLike<unknown> = [],
): R {
  const previous = contextSwitch.current();
  const visit = { outside: undefined };
  try {
    switchingContext(1);
    if (context !== previous) contextSwitch.enter(context, visit);
    return Reflect.apply(fn, thisArg, args) as R;
  } finally {
    if (contextSwitch.current() !== previous) contextSwitch.leave(previous, visit);
    switchingContext(-1);
  }
}
