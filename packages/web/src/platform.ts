import { wrap, type Method } from '@callspan/patch/wrap';
import { guarded } from '@callspan/runtime';

export interface PageEvent {
  type: string;
  persisted?: boolean;
  promise?: object;
  reason?: unknown;
}

type Listen = (type: string, listener: (event: PageEvent) => void) => void;

/** What a page has, and a worker or React Native may not. */
interface Platform {
  document?: { baseURI?: string; visibilityState?: string };
  location?: { href?: string; origin?: string };
  addEventListener?: Listen;
  removeEventListener?: Listen;
  HermesInternal?: {
    enablePromiseRejectionTracker?(options: {
      allRejections: boolean;
      onUnhandled(id: number, reason: unknown): void;
    }): void;
  };
}

export const platform = globalThis as Platform;

// Taken at load: these carry no context, and an app's fake timers do not stop them.
const { setTimeout: setTimer, clearTimeout: clearTimer } = globalThis;
export const plainThen = Promise.prototype.then;

/** Returns a function that cancels the task. */
export function later(task: () => void, delayMs: number): () => void {
  const timer = setTimer(task, delayMs);
  return () => clearTimer?.(timer);
}

/** Returns a function that removes the listener. */
export function listen(type: string, listener: (event: PageEvent) => void): () => void {
  const safe = (event: PageEvent): void => guarded(`handling ${type}`, () => listener(event));
  platform.addEventListener?.(type, safe);
  return () => platform.removeEventListener?.(type, safe);
}

export function prototypeOf(className: string): object | undefined {
  return (Reflect.get(globalThis, className) as { prototype: object } | undefined)?.prototype;
}

/** Patches a method if this platform has it. One that is frozen is reported and left. */
export function patch(
  target: object | undefined,
  key: string,
  make: (original: Method) => Method,
): void {
  if (!target || typeof Reflect.get(target, key) !== 'function') return;
  guarded(`patching ${key}`, () => wrap(target, key, make));
}
