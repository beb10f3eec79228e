import type { Frame } from './frame';
import { dataProperty } from './properties';

type Settle = (outcome: unknown) => unknown;

/** Whether `value` has a `then` that no promise hook sees: a lazy query, or a library's promise. */
export function isForeignThenable(value: unknown): value is object {
  if (typeof value !== 'object' || value === null) return false;
  const then = dataProperty(value, 'then');
  return typeof then === 'function' && then !== nativeThen;
}

// Browsers have no promise hook. There `then` is patched after this, so every promise is foreign.
const nativeThen = (async () => {})().then;

/**
 * Stands in for a thenable that an async function returns. Only the engine sees it: it calls `then`
 * in the same microtask as it would have, and we learn how the function really ends.
 */
export class ReturnedThenable {
  readonly #frame: Frame;
  readonly #thenable: object;

  constructor(frame: Frame, thenable: object) {
    this.#frame = frame;
    this.#thenable = thenable;
  }

  /** `instanceof` would run a proxy's trap. */
  static is(value: object): boolean {
    return #frame in value;
  }

  then(resolve: Settle, reject: Settle): void {
    const frame = this.#frame;
    const ending =
      (rejected: boolean, settle: Settle): Settle =>
      (outcome) => {
        if (!rejected && isForeignThenable(outcome))
          return settle(new ReturnedThenable(frame, outcome));
        frame.settle(rejected, outcome);
        return settle(outcome);
      };
    frame.resume();
    try {
      (this.#thenable as PromiseLike<unknown>).then(ending(false, resolve), ending(true, reject));
    } catch (error) {
      ending(true, reject)(error);
    } finally {
      frame.yielding();
    }
  }
}
