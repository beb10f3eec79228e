/** What the generated code of an async function or generator calls. Values pass through. */
export interface Suspendable {
  awaiting(value?: unknown): unknown;
  yielding(value?: unknown): unknown;
  resume(value?: unknown): unknown;
  iterate(iterable: unknown, source?: string): unknown;
  disposing(): Disposable | undefined;
  exit(result?: unknown): void;
}

const same = (value: unknown): unknown => value;

/** Stands in for the frame of a call that is not timed. */
export const UNTIMED: Suspendable = {
  awaiting: same,
  yielding: same,
  resume: same,
  iterate: same,
  disposing: () => undefined,
  exit: () => undefined,
};
