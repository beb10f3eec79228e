import { disguise } from '@callspan/patch';
import { noteAttached } from '@callspan/runtime';
import type { Context } from '@opentelemetry/api';
import { AsyncLocalStorageContextManager } from '@opentelemetry/context-async-hooks';
import { EventEmitter } from 'node:events';
import { bindListeners } from './listeners';
import { activeContext, carry, runInContext, storage } from './store';

const boundEmitters = new WeakSet<EventEmitter>();

/**
 * The OpenTelemetry context manager that function spans live in. `NodeSDK` registers one.
 *
 * @example
 * context.setGlobalContextManager(new CallspanContextManager().enable());
 */
export class CallspanContextManager extends AsyncLocalStorageContextManager {
  constructor() {
    super();
    Object.assign(this, { _asyncLocalStorage: storage });
  }

  override active(): Context {
    return activeContext();
  }

  override with<A extends unknown[], F extends (...args: A) => ReturnType<F>>(
    context: Context,
    fn: F,
    thisArg?: ThisParameterType<F>,
    ...args: A
  ): ReturnType<F> {
    return runInContext(context, fn as () => ReturnType<F>, thisArg, args);
  }

  override bind<T>(context: Context, target: T): T {
    if (typeof target === 'function')
      return disguise(carry(target as () => unknown, context), target) as T;
    if (target instanceof EventEmitter && !boundEmitters.has(target)) {
      boundEmitters.add(target);
      bindListeners(target, (listener) => carry(listener, context));
    }
    return target;
  }

  override attach(context: Context): ReturnType<AsyncLocalStorageContextManager['attach']> {
    noteAttached();
    return super.attach(context);
  }

  /** The store is shared, so it stays in use; request-scoped values outlive an SDK's shutdown. */
  override disable(): this {
    return this;
  }
}
