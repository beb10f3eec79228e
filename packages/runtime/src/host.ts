import type { Context, SpanOptions, Tracer } from '@opentelemetry/api';
import type { Frame } from './frame';
import { saveLastMatch } from './last-match';
import { SUPPRESS_KEY, type Scope } from './scope';
import type { Site } from './site';
import { reportFault } from './warn';
import type { Wrapper } from './wrapper';

export interface RecordingSettings {
  detail: 'full' | 'lean';
  /** A call that takes this long counts as slow. */
  minDurationMs: number;
  /** The budget of function spans in one trace. */
  maxSpans: number;
  /** How many traces may be started each second by calls outside any trace. */
  maxTracesPerSecond: number;
  mute: boolean;
  args: boolean;
  results: boolean;
}

export interface OwnSpanOptions extends SpanOptions {
  /** The caller will not use `attributes` again, so our own provider need not copy it. */
  givesAttributes?: boolean;
}

/** Sees every call, sampled or not. Nothing is muted while there is one. */
export interface CallObserver {
  entered?(frame: Frame): void;
  ended(frame: Frame): void;
}

/** Is told where the thread's time goes. Unlike an observer, it leaves muting and sampling on. */
export interface Meter {
  /** The running frame is about to change. `muted` have had credit since the last change. */
  changing(at: number, muted: readonly Site[]): void;
  /** Runs work that is not the app's. */
  aside<T>(work: () => T): T;
}

/** One call's stay in a context. The host may keep in it what makes the next switch quicker. */
export interface Visit {
  outside: unknown;
}

/** What the runtime needs of its platform. Node and browsers each supply one. */
export interface Host {
  tracer: Tracer;
  settings: RecordingSettings;
  active(): Context;
  /** Makes `context` the active one for the rest of this synchronous run. */
  activate(context: Context): void;
  /** The same, for a call that will `leave` it again for the context that was active before. */
  enter(context: Context, visit: Visit): void;
  leave(context: Context, visit: Visit): void;
  /** Whether context follows a native `await` without our help. */
  carriesContext: boolean;
  /** Runs `task` after a while, without keeping the program alive. */
  later(task: () => void, delayMs: number): void;
  /** If `value` is a native promise, calls `frame.settle` when it has settled and returns true. */
  watchPromise?(value: object, frame: Frame): boolean;
  /** Where a promise cannot be watched untouched: one that can, for a wrapper to return instead. */
  watchable?<T>(result: T): T;
  /** An async function is about to reject its promise. */
  rejecting?(error: unknown, site: Site): void;
  isProxy?(value: object): boolean;
  /** Throws an error on its way out of a function, in a way that suits the platform's reports. */
  rethrow?(error: unknown, file: string, line: number): never;
}

interface State {
  host: Host | undefined;
  /** The innermost frame on the JavaScript stack. */
  running: Frame | undefined;
  /** True while the SDK is at work. A user's sampler or processor may itself be transformed. */
  busy: boolean;
  /** How many calls that set a context, and settle credit when they return, are on the stack. */
  enclosed: number;
  /** True once the app has set a context with no end, so frames must look before they restore. */
  attached: boolean;
  observers: readonly CallObserver[];
  meter: Meter | undefined;
  /** The last context that was looked into, and its scope: most calls come in the same as the last. */
  lastContext: Context | undefined;
  lastScope: Scope | undefined | null;
  /** The frame that a wrapper has just opened, which the next call may take over. */
  offer: { wrapper: Wrapper; frame: Frame } | undefined;
}

export const state: State = {
  host: undefined,
  running: undefined,
  busy: false,
  enclosed: 0,
  attached: false,
  observers: [],
  meter: undefined,
  lastContext: undefined,
  lastScope: undefined,
  offer: undefined,
};

/** Runs work of ours whose time must not be blamed on the app. */
export function offTheClock<T>(work: () => T): T {
  return state.meter ? state.meter.aside(work) : work();
}

export function setMeter(meter: Meter | undefined): void {
  state.meter = meter;
}

export function runningFrame(): Frame | undefined {
  return state.running;
}

/** Runs the SDK's own work: its calls are not traced, and its faults are reported, not thrown. */
export function shielded<T>(part: string, work: () => T): T | undefined {
  const wasBusy = state.busy;
  const restoreLastMatch = wasBusy ? undefined : saveLastMatch();
  state.busy = true;
  try {
    return offTheClock(work);
  } catch (error) {
    // At the end of the stack any call can overflow. That is the app's state, not a fault.
    if (!(error instanceof RangeError && error.message.includes('call stack'))) {
      reportFault(part, error);
    }
    return undefined;
  } finally {
    state.busy = wasBusy;
    restoreLastMatch?.();
  }
}

/** Like `shielded`, for work that may make spans. */
export function guarded<T>(part: string, work: () => T): T | undefined {
  try {
    return offTheClock(work);
  } catch (error) {
    reportFault(part, error);
    return undefined;
  }
}

/** Whether the code that is running was called by the SDK, and so is not the app's doing. */
export function isOwnWork(): boolean {
  return state.busy || state.host?.active().getValue(SUPPRESS_KEY) === true;
}
