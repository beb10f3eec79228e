import { printable } from '@callspan/runtime';
import type { EventEmitter } from 'node:events';
import { format } from 'node:util';
import { requireNamespace, type Namespace } from './namespace';
import { createNamespace, getNamespace } from './registry';

/** Takes each finished line. */
export type LogProvider = ((line: string) => void) | { log(line: string): void };

export interface Logger {
  /** Formats as `console.log` does, after the ids of the sessions that it is in. */
  log(...args: unknown[]): void;
  /** Calls `fn` in a session, inside any current one. The id is random by default. */
  session<Result>(fn: () => Result, id?: string | number): Result;
  /** Ties `fn` to the current session. */
  bind<F extends (...args: never[]) => unknown>(fn: F): F;
  /** From now on, each listener added to `emitter` runs in the session in which it was added. */
  bindEmitter(emitter: EventEmitter): void;
}

const SESSIONS = Symbol('callspan.sessions');

/**
 * A logger whose lines say which session they belong to. A name stands for the namespace of that
 * name, which is made if there is none.
 *
 * @example
 * const { log, session } = createLogger('jobs');
 * session(() => session(() => log('sent'), 'mail'), 'job-7'); // [job-7 > mail] sent
 */
export function createLogger(
  namespace: Namespace | string,
  provider: LogProvider = console,
): Logger {
  const scope =
    typeof namespace === 'string'
      ? (getNamespace(namespace) ?? createNamespace(namespace))
      : namespace;
  requireNamespace('createLogger', scope);
  if (typeof provider !== 'function' && typeof provider?.log !== 'function') {
    throw new TypeError(
      'createLogger() takes a function, or an object with log(), as its provider.',
    );
  }
  return {
    log(...args) {
      const sessions = scope.get<string>(SESSIONS);
      const line = (sessions === undefined ? '' : `[${sessions}] `) + format(...args);
      if (typeof provider === 'function') provider(line);
      else provider.log(line);
    },
    session: (fn, id) =>
      scope.runAndReturn(() => {
        const outer = scope.get<string>(SESSIONS);
        const own = printable(String(id ?? randomId()));
        scope.set(SESSIONS, outer === undefined ? own : `${outer} > ${own}`);
        return fn();
      }),
    bind: (fn) => scope.bind(fn),
    bindEmitter: (emitter) => scope.bindEmitter(emitter),
  };
}

function randomId(): string {
  return crypto.randomUUID().slice(0, 8);
}
