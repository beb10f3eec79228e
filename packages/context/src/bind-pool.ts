import { checkOptions, methodsOf, patchOnce } from './bind-methods';
import { Wait } from './wait';

export interface BindPoolOptions {
  /**
   * The methods that ask for a resource. By default the first that the pool has of `acquire`,
   * `getConnection`, `connect`, `borrow`, `get` and `use`.
   */
  method?: string | readonly string[];
  /** Records the time until each caller gets its resource, as a span of this name. */
  waitSpan?: string;
}

const USUAL_METHODS = ['acquire', 'getConnection', 'connect', 'borrow', 'get', 'use'];

/**
 * Makes a pool call back in the async context that asked for the resource: the trace, and every
 * `AsyncLocalStorage`. Changes `pool` in place and returns it.
 *
 * @example
 * const pool = bindPool(new Pool(), { waitSpan: 'wait for a connection' });
 */
export function bindPool<P extends object>(pool: P, options: BindPoolOptions = {}): P {
  checkOptions('bindPool', options);
  const { method, waitSpan } = options;
  for (const name of methodsOf('bindPool', pool, method, USUAL_METHODS)) {
    patchOnce(pool, name, (acquire) => {
      return function (...args) {
        const wait = new Wait(waitSpan);
        const result = acquire.apply(this, wait.bindAll(args));
        // The caller gets the derived promise, so a rejection that it ignores is still unhandled.
        const isWatched = wait.isRecorded && result instanceof Promise;
        return isWatched ? result.finally(() => wait.end()) : result;
      };
    });
  }
  return pool;
}
