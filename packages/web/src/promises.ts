import type { Frame } from '@callspan/runtime';
import { ROOT_CONTEXT } from '@opentelemetry/api';
import { noteOrigin } from './origins';
import { patch, plainThen } from './platform';
import { active, carry } from './store';

const NativePromise = Promise;
let watchedPromise: PromiseConstructor | undefined;

/** `catch` and `finally` call `then`. No patch makes a promise, so no microtask is added. */
export function patchPromises(): void {
  patch(NativePromise.prototype, 'then', (then) => {
    return function (...args) {
      const context = active();
      const handlers = context === ROOT_CONTEXT ? args : args.map((arg) => carry(arg, context));
      const derived = then.apply(this, handlers);
      noteOrigin(derived);
      return derived;
    };
  });
  for (const name of ['reject', 'all', 'any', 'race', 'try', 'withResolvers']) {
    patch(NativePromise, name, (make) => {
      return function (...args) {
        const made = make.apply(this === watchedPromise ? NativePromise : this, args);
        noteOrigin(name === 'withResolvers' ? (made as { promise: object }).promise : made);
        return made;
      };
    });
  }
}

/** The one patch that an app can tell: `promise.constructor` is no longer the global `Promise`. */
export function patchConstructor(): void {
  if (watchedPromise) return;
  globalThis.Promise = watchedPromise = new Proxy(NativePromise, {
    construct(target, args, newTarget): object {
      const made = Reflect.construct(target, args, newTarget) as object;
      noteOrigin(made);
      return made;
    },
  });
  // Given another constructor than its argument's, it would make a new promise.
  patch(NativePromise, 'resolve', (resolve) => {
    return function (...args) {
      return resolve.apply(this === watchedPromise ? NativePromise : this, args);
    };
  });
}

/** The frames that returned each pending promise of `follow`. */
const waiting = new WeakMap<object, Frame[]>();

/**
 * Watching a promise marks it as handled. So this returns another for the app to hold, which
 * settles the same way one microtask later, and is unhandled if the app leaves it so.
 */
export function follow<T>(promise: T, settled?: (rejected: boolean, outcome: unknown) => void): T {
  const isPlain =
    promise instanceof NativePromise &&
    promise.constructor === NativePromise &&
    // Such as a `cancel` method. The Promise of React Native keeps its state in `_` fields.
    Object.keys(promise).every((key) => key[0] === '_');
  if (!isPlain) {
    // Someone else's wrapper made it. With no way to follow it, the span ends here.
    settled?.(false, undefined);
    return promise;
  }
  const frames: Frame[] = [];
  const ending = (rejected: boolean) => (outcome: unknown) => {
    waiting.delete(derived);
    settled?.(rejected, outcome);
    for (const frame of frames) frame.settle(rejected, outcome);
    if (rejected) throw outcome;
    return outcome;
  };
  const derived: object = plainThen.call(promise, ending(false), ending(true));
  waiting.set(derived, frames);
  return derived as T;
}

export function watchPromise(value: object, frame: Frame): boolean {
  return Boolean(waiting.get(value)?.push(frame));
}
