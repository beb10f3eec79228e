import type { Finding } from '@callspan/diagnostics/on-trace';
import { warnOnce, type Kind } from '@callspan/runtime';
import type { UrlPattern } from './urls';

/** Where callspan writes. `console` is one, and the default. */
export interface Logger {
  /** A problem with tracing itself, such as a bad option or spans that were lost. */
  warn(message: string): void;
  /** An unhandled rejection, as text and as data. */
  error(message: string, finding: Finding): void;
}

export interface RejectionOptions {
  logger?: Logger;
  /**
   * Also records where `new Promise` is called. That replaces the global `Promise` with a proxy,
   * so `promise.constructor === Promise` becomes false. Off by default.
   */
  watchNewPromise?: boolean;
}

export interface WebOptions extends RejectionOptions {
  /** The OTLP/HTTP collector. `/v1/traces` is added unless it is there. A page may give a path. */
  endpoint: string;
  serviceName: string;
  serviceVersion?: string;
  /** Sent to the collector. Every visitor can read them. */
  headers?: Record<string, string>;
  /** Other origins, or URLs under them, to which `fetch` sends `traceparent`. */
  propagateTo?: readonly UrlPattern[];
  /** The share of traces to record, from 0 to 1. Default 1. */
  sampleRatio?: number;
  /** On by default in browsers. In React Native, `true` takes over the rejection tracker. */
  unhandledRejections?: boolean;
  /** `full`, the default, keeps every call; `lean` keeps slow and failed ones. */
  detail?: 'full' | 'lean';
  /** A call that takes this long counts as slow. Default 1. */
  minDurationMs?: number;
  /** The budget of function spans in one trace. Default 1,000. */
  maxSpans?: number;
  /** How many traces calls may start each second. Default 100. */
  maxTracesPerSecond?: number;
  /** Whether hot, tiny functions are only counted. Default true. */
  mute?: boolean;
  /** Records the arguments of `traced` functions, and results that the build passes on. Default false. */
  args?: boolean;
  results?: boolean;
}

type Check<T> = Pick<Kind<T>, 'accepts' | 'isValid'>;

const check = <T>(accepts: string, test: (value: T) => boolean): Check<T> => ({
  accepts,
  isValid: (value): value is T => value !== null && test(value as T),
});

export const text = check<string>('a string', (value) => typeof value === 'string' && value !== '');

export const loggerKind = check<Logger>(
  'an object with the methods warn and error',
  ({ warn, error }) => typeof warn === 'function' && typeof error === 'function',
);

export const headersKind = check<Record<string, string>>(
  'a plain object of header names and strings',
  (headers) =>
    Object.getPrototypeOf(headers) === Object.prototype &&
    Object.entries(headers).every(
      ([name, value]) =>
        /^[\w-]+$/.test(name) && typeof value === 'string' && !/[^ -~]/.test(value),
    ),
);

export const patternsKind = check<readonly UrlPattern[]>(
  'a list of RegExps and of URLs such as https://api.example.com',
  (list) =>
    Array.isArray(list) &&
    list.every(
      (item) => item instanceof RegExp || (text.isValid(item) && /^https?:\/\/[^/]/.test(item)),
    ),
);

export type Read = <T>(name: keyof WebOptions, kind: Check<T>) => T | undefined;

/** A bad value is ignored, with one warning. So is, in the end, an option that nobody has read. */
export function reader(options: unknown): { read: Read; warnOfUnread(): void } {
  const unread = { ...(typeof options === 'object' && options) } as Record<string, unknown>;
  return {
    read(name, kind) {
      const value = unread[name];
      delete unread[name];
      if (value === undefined || kind.isValid(value)) return value;
      warnOnce(`option ${name}`, `the option ${name} is ignored. It takes ${kind.accepts}.`);
      return undefined;
    },
    warnOfUnread() {
      for (const name of Object.keys(unread)) {
        warnOnce(`option ${name}`, `there is no option ${name}. Check its spelling.`);
      }
    },
  };
}
