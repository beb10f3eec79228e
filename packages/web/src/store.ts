// The active context is a plain variable. Whoever sets it puts the old one back before the stack
// is empty, so each task and microtask begins in the root context.
import { disguise, type Method } from '@callspan/patch/wrap';
import { ROOT_CONTEXT, type Context, type ContextManager } from '@opentelemetry/api';

let current = ROOT_CONTEXT;

export const active = (): Context => current;

export function activate(context: Context): void {
  current = context;
}

export function runIn<R>(
  context: Context,
  fn: (...args: never[]) => R,
  self?: unknown,
  args: unknown[] = [],
): R {
  const outer = current;
  current = context;
  try {
    return Reflect.apply(fn, self, args) as R;
  } finally {
    current = outer;
  }
}

/** Ties `callback` to `context`, if it is a function. */
export function carry(callback: unknown, context: Context): unknown {
  if (typeof callback !== 'function') return callback;
  return function (this: unknown, ...args: unknown[]): unknown {
    return runIn(context, callback as Method, this, args);
  };
}

export const contextManager: ContextManager = {
  active,
  with: (context, fn, self, ...args) => runIn(context, fn as unknown as () => never, self, args),
  bind: <T>(context: Context, target: T): T =>
    typeof target === 'function' ? disguise(carry(target, context) as T & object, target) : target,
  enable: () => contextManager,
  disable: () => contextManager,
};
