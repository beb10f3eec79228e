import { checkOptions, methodsOf, patchOnce } from './bind-methods';
import { Wait } from './wait';

export interface BindQueueOptions {
  /**
   * The methods that add a task. By default the first that the queue has of `add`, `enqueue`,
   * `push`, `schedule`, `submit` and `run`.
   */
  method?: string | readonly string[];
  /** For a queue of data: its method that is later called with each payload as first argument. */
  worker?: string;
  /** Records the time until each task starts, as a span of this name. */
  waitSpan?: string;
}

const USUAL_METHODS = ['add', 'enqueue', 'push', 'schedule', 'submit', 'run'];

/**
 * Makes the tasks and callbacks given to a queue run in the async context that queued them: the
 * trace, and every `AsyncLocalStorage`. Changes `queue` in place and returns it.
 *
 * @example
 * const jobs = bindQueue(new JobQueue(), { waitSpan: 'wait for a worker' });
 */
export function bindQueue<Q extends object>(queue: Q, options: BindQueueOptions = {}): Q {
  checkOptions('bindQueue', options);
  const { method, worker, waitSpan } = options;
  const methods = methodsOf('bindQueue', queue, method, USUAL_METHODS);
  const payloads = worker === undefined ? undefined : bindWorker(queue, worker);
  for (const name of methods) {
    patchOnce(queue, name, (add) => {
      return function (...args) {
        const wait = new Wait(waitSpan);
        const given = wait.bindAll(args);
        payloads?.add(given[0], wait);
        try {
          return add.apply(this, given);
        } catch (error) {
          payloads?.take(given[0], wait);
          throw error;
        }
      };
    });
  }
  return queue;
}

function bindWorker(queue: object, name: string): WaitingPayloads {
  methodsOf('bindQueue', queue, name);
  const payloads = waitingIn.get(queue) ?? new WaitingPayloads();
  waitingIn.set(queue, payloads);
  patchOnce(queue, name, (work) => {
    return function (...args) {
      const wait = payloads.take(args[0]);
      return wait ? wait.resume(work, this, args) : work.apply(this, args);
    };
  });
  return payloads;
}

interface Table {
  get(payload: unknown): Wait[] | undefined;
  set(payload: unknown, waits: Wait[]): unknown;
  delete(payload: unknown): unknown;
}

const waitingIn = new WeakMap<object, WaitingPayloads>();

/** Finds a wait by its payload, which stays untouched. Equal payloads are taken oldest first. */
class WaitingPayloads {
  readonly #objects = new WeakMap<object, Wait[]>();
  readonly #primitives = new Map<unknown, Wait[]>();

  #tableFor(payload: unknown): Table {
    return Object(payload) === payload ? this.#objects : this.#primitives;
  }

  add(payload: unknown, wait: Wait): void {
    const table = this.#tableFor(payload);
    const waits = table.get(payload);
    if (waits) waits.push(wait);
    else table.set(payload, [wait]);
  }

  take(payload: unknown, which?: Wait): Wait | undefined {
    const table = this.#tableFor(payload);
    const waits = table.get(payload) ?? [];
    const index = which ? waits.indexOf(which) : 0;
    const [wait] = index < 0 ? [] : waits.splice(index, 1);
    if (waits.length === 0) table.delete(payload);
    return wait;
  }
}
