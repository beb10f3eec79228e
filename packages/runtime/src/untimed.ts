import { checkedIterable } from './iterate';

/** What the generated code of an async function or generator calls. Values pass through. */
export interface Suspendable {
  awaiting(value?: unknown): unknown;
  yielding(value?: unknown): unknown;
  resume(value?: unknown): unknown;
  returning(value: unknown): unknown;
  iterate(iterable: unknown, source?: string): unknown;
  iterable(value: unknown): unknown;
  disposing(): Disposable | undefined;
  resuming(): Disposable | undefined;
  exit(result?: unknown): void;
}

const same = (value: unknown): unknown => value;

/** Stands in for the frame of a call that is not timed. */
export const UNTIMED: Suspendable = {
  awaiting: same,
  yielding: same,
  resume: same,
  returning: same,
  iterate: same,
  iterable: checkedIterable,
  disposing: () => undefined,
  resuming: () => undefined,
  exit: () => undefined,
};
