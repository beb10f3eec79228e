import {
  activateContext,
  activeContext,
  attachContext,
  bindListeners,
  runInContext,
} from '@callspan/context';
import type { Context } from '@opentelemetry/api';
import type { EventEmitter } from 'node:events';
import { setReplacement } from './context-proxy';

/** The values of one context. Those of the enclosing context are its prototype. */
export type Values = Record<PropertyKey, unknown>;

/** The property under which a thrown error holds the context that it was thrown in. */
export const ERROR_SYMBOL = 'error@context';

/** Without a limit, a chain of bound callbacks would hold the context of every link in memory. */
const MAX_ENTERED = 64;

// Before Node 24 a store tells promises apart only from its first use. Were that an `enter` after
// an await, it would reach every other promise that was already waiting.
activateContext(activeContext());

/**
 * A set of values that follows asynchronous work, as in cls-hooked.
 *
 * @example
 * const session = createNamespace('session');
 * session.run(() => {
 *   session.set('user', 'ada');
 *   setTimeout(() => console.log(session.get('user')));
 * });
 */
export class Namespace {
  readonly #key = Symbol('callspan.namespace');
  readonly #emitters = new WeakSet<EventEmitter>();

  constructor(readonly name: string) {}

  /** The current context, or null outside any. */
  get active(): Values | null {
    return this.#entered().at(-1) ?? null;
  }

  /** Reads from the current context or the nearest enclosing one that has `key`. */
  get<Value = unknown>(key: PropertyKey): Value | undefined {
    return this.active?.[key] as Value | undefined;
  }

  /** Writes to the current context, never an enclosing one. Throws outside any. */
  set<Value>(key: PropertyKey, value: Value): Value {
    const { active } = this;
    if (!active)
      throw new Error('No context available. ns.run() or ns.bind() must be called first.');
    active[key] = value;
    return value;
  }

  /** Makes a `contextProxy` forward to `replacement` in the current context. */
  replace<Target extends object>(proxy: Target, replacement: Target): void {
    setReplacement(this, proxy, replacement);
  }

  /** A context that inherits from the current one. It is not entered. */
  createContext(): Values {
    return Object.create(this.active ?? Object.prototype) as Values;
  }

  /** Calls `fn` in a new context, and returns the context. */
  run(fn: (context: Values) => unknown): Values {
    const context = this.createContext();
    this.#call(context, fn, undefined, [context]);
    return context;
  }

  /** Calls `fn` in a new context, and returns what it returns. */
  runAndReturn<Result>(fn: (context: Values) => Result): Result {
    const context = this.createContext();
    return this.#call(context, fn, undefined, [context]);
  }

  /** Like `runAndReturn`, for a function that returns a promise. A rejection gets the context. */
  runPromise<Result>(fn: (context: Values) => Promise<Result>): Promise<Result> {
    const context = this.createContext();
    const promise = this.#call(context, fn, undefined, [context]);
    if (!promise?.then || !promise.catch) throw new Error('fn must return a promise.');
    return promise.catch((error: unknown) => {
      throw marked(error, context);
    });
  }

  /** Ties `fn` to `context`, else to the current one, else to a new one. */
  bind<F extends (...args: never[]) => unknown>(fn: F, context?: Values | null): F {
    const values = context || this.active || this.createContext();
    const call = (thisArg: unknown, args: unknown[]): unknown =>
      this.#call(values, fn, thisArg, args);
    return function (this: unknown, ...args: unknown[]) {
      return call(this, args);
    } as unknown as F;
  }

  /** From now on, each listener added to `emitter` runs in the context in which it was added. */
  bindEmitter(emitter: EventEmitter): void {
    if (!emitter?.on || !emitter.addListener || !emitter.emit) {
      throw new TypeError('can only bind real EEs: bindEmitter() takes an EventEmitter.');
    }
    if (this.#emitters.has(emitter)) return;
    this.#emitters.add(emitter);
    const bind = this.bind.bind(this);
    bindListeners(emitter, (listener) => {
      if (this.active) return bind(listener);
      // Added outside any context, it gets that of whoever emits, or a new one each time.
      return function (this: unknown, ...args: unknown[]) {
        return Reflect.apply(bind(listener), this, args);
      };
    });
  }

  /** Makes `context` the current one until `exit`. Prefer `run`, which cannot be left open. */
  enter(context: Values): void {
    if (!context) throw new TypeError('context must be provided for entering');
    attachContext(this.#entering(context));
  }

  /** Undoes `enter`. Contexts may be exited in any order. */
  exit(context: Values): void {
    if (!context) throw new TypeError('context must be provided for exiting');
    const entered = this.#entered();
    const at = entered.lastIndexOf(context);
    if (at < 0) {
      throw new Error(
        `context not currently entered; can't exit. The namespace is "${this.name}".`,
      );
    }
    const rest = entered.filter((_, index) => index !== at);
    attachContext(activeContext().setValue(this.#key, rest));
  }

  /** The context that `error` left through `run`, `runPromise` or a bound function. */
  fromException(error: unknown): Values | undefined {
    return (error as Values | undefined)?.[ERROR_SYMBOL] as Values | undefined;
  }

  /** Innermost last. Never changed in place, as other asynchronous work shares it. */
  #entered(): readonly Values[] {
    return (activeContext().getValue(this.#key) as Values[] | undefined) ?? [];
  }

  #entering(context: Values): Context {
    return activeContext().setValue(this.#key, [
      ...this.#entered().slice(1 - MAX_ENTERED),
      context,
    ]);
  }

  #call<Result>(
    context: Values,
    fn: (...args: never[]) => Result,
    thisArg: unknown,
    args: unknown[],
  ): Result {
    try {
      return runInContext(this.#entering(context), fn, thisArg, args);
    } catch (error) {
      throw marked(error, context);
    }
  }
}

/** Not enumerable, or logging the error would print all of the request's values. */
function marked(error: unknown, context: Values): unknown {
  if (Object(error) === error) {
    const property = { value: context, writable: true, configurable: true };
    Reflect.defineProperty(error as object, ERROR_SYMBOL, property);
  }
  return error;
}

/** Fails at set-up, where the mistake is, and not in the first request. */
export function requireNamespace(caller: string, namespace: unknown): void {
  if (namespace instanceof Namespace) return;
  throw new TypeError(`${caller}() takes a namespace from createNamespace() of callspan/cls.`);
}
