import { disguise, type Method } from '@callspan/patch';
import { isAmbient, baseOf, frameOf } from '@callspan/runtime';
import { ROOT_CONTEXT, type Context } from '@opentelemetry/api';
import { AsyncResource } from 'node:async_hooks';
import { bindListeners } from './listeners';
import { activeContext } from './store';

/** Whether a request or the app set up this context, as opposed to traced functions alone. */
export function isExplicit(context: Context): boolean {
  return baseOf(context) !== ROOT_CONTEXT && !isAmbient(context);
}

function within(resource: AsyncResource, fn: Method): Method {
  return function (...args) {
    return resource.runInAsyncScope(fn, this, ...args);
  };
}

/**
 * Ties a function to the current async context: the trace, and every `AsyncLocalStorage`.
 *
 * @example
 * this.waiting.push(bind(callback));
 */
export function bind<F extends (...args: never[]) => unknown>(fn: F): F {
  if (typeof fn !== 'function')
    throw new TypeError(`callspan: bind(fn) needs a function, but got ${typeof fn}.`);
  return disguise(
    within(new AsyncResource('callspan.bind'), fn as unknown as Method),
    fn,
  ) as unknown as F;
}

const boundEmitters = new WeakMap<object, { resource: AsyncResource; context: Context }>();

/**
 * Makes each listener that is added to `emitter` from now on run in the async context in which it
 * was added, whoever emits. One that is added outside any context runs in the current one.
 *
 * @example
 * const jobs = bindEmitter(new EventEmitter());
 */
export function bindEmitter<E extends object>(emitter: E): E {
  if (typeof Reflect.get(Object(emitter), 'on') !== 'function') {
    throw new TypeError('callspan: bindEmitter(emitter) needs an object with an `on` method.');
  }
  const isNew = !boundEmitters.has(emitter);
  boundEmitters.set(emitter, {
    resource: new AsyncResource('callspan.bindEmitter'),
    context: activeContext(),
  });
  if (isNew) {
    bindListeners(emitter, (listener) => {
      const home = boundEmitters.get(emitter)!;
      const atHome = weight(activeContext()) < weight(home.context);
      return within(atHome ? home.resource : new AsyncResource('callspan.bindEmitter'), listener);
    });
  }
  return emitter;
}

function weight(context: Context): number {
  return isExplicit(context) ? 2 : Number(frameOf(context) !== undefined);
}
