// Learns that the program is ending, without adding a listener that the app could see or count.
import { wrap, type Method } from '@callspan/patch';
import { shielded } from '@callspan/runtime';
import { constants } from 'node:os';
import { isMainThread } from 'node:worker_threads';
import { releaseSignalsInThread, shared, startThread } from '../thread/client';
import { INTERRUPT, SIGNALS, Slot, type Signal } from '../thread/messages';
import { noteCrash, quoteCrash } from './crash-line';

export interface Ending {
  /** Whether something must be delivered by the event loop, and so before the very end. */
  needsEventLoop(): boolean;
  /** Delivers that. Resolves to whether it did so in time. */
  deliver(isFinal: boolean): Promise<boolean>;
  /** The last code to run. */
  lastCall(): void;
  /** An error is about to end the program. */
  crashed(error: unknown): void;
}

let ending: Ending | undefined;
let installed = false;
let catchesSignals = false;
let ended = false;
let emit: Method;
let kill: Method;

const isSignal = (name: unknown): name is Signal => SIGNALS.includes(name as Signal);

export function onProcessEnd(handler: Ending | undefined): void {
  ending = handler;
  if (installed || !handler) return;
  installed = true;
  wrap(process, 'emit', (original) => {
    emit = original;
    return function (...args) {
      return onEvent(args) ? false : passOn(this, args);
    };
  });
  // `process.exit()` inside an 'exit' listener comes straight here.
  wrap(
    process,
    'reallyExit',
    (original) =>
      function (...args) {
        lastCall();
        return original.apply(this, args);
      },
  );
}

/** True if the app is not to hear of the event. */
function onEvent([event, subject, detail]: unknown[]): boolean {
  if (event === 'beforeExit') return holdsBack();
  if (event === 'uncaughtExceptionMonitor' && !isCaught()) {
    noteCrash(subject, detail);
    shielded('recording a crash', () => ending?.crashed(subject));
  } else if (event === 'newListener' && isSignal(subject)) countListeners(subject, 1);
  // Only a real signal comes with its number.
  else if (isSignal(event) && typeof detail === 'number') {
    Atomics.add(shared, Slot.signalsSeen, 1);
    if (process.listenerCount(event) === 0) dieSoon(event);
  }
  return false;
}

function passOn(self: unknown, args: unknown[]): unknown {
  try {
    return emit.apply(self, args);
  } finally {
    const [event, subject] = args;
    if (event === 'exit' && Reflect.get(process, '_exiting')) lastCall();
    else if (event === 'removeListener' && isSignal(subject) && catchesSignals)
      catchSignal(subject);
  }
}

function isCaught(): boolean {
  return (
    process.listenerCount('uncaughtException') > 0 || process.hasUncaughtExceptionCaptureCallback()
  );
}

function lastCall(): void {
  if (ended) return;
  ended = true;
  ending?.lastCall();
  quoteCrash();
}

/** Work of ours would make Node emit 'beforeExit' again, so the app hears only the later one. */
function holdsBack(): boolean {
  if (!ending?.needsEventLoop()) return false;
  // A listener may give the program more to do.
  const isFinal = process.listenerCount('beforeExit') === 0;
  void ending.deliver(isFinal).then((inTime) => {
    // The app has nothing left to do, and only an exporter's own retries keep it alive.
    if (!inTime && isFinal) process.exit();
    setImmediate(() => {});
  });
  return true;
}

/** Call when the first span starts. Until there is something to lose, signals are left alone. */
export function catchSignals(): void {
  if (catchesSignals || !isMainThread) return;
  catchesSignals = true;
  startThread();
  SIGNALS.forEach(catchSignal);
  Object.defineProperty(process, Symbol.for(INTERRUPT), {
    value: prepareToDie,
    configurable: true,
  });
  wrap(process, 'kill', (original) => {
    kill = original;
    return function (...args) {
      const [pid, which = 'SIGTERM'] = args;
      const signal = SIGNALS.find((name) => which === name || which === constants.signals[name]);
      // Untraced, the program would not get past this call.
      if (signal && Number(pid) === process.pid && process.listenerCount(signal) === 0)
        return die(signal);
      return original.apply(this, args);
    };
  });
}

/** Node starts to catch a signal when it is told of a listener, whether or not one is then added. */
function catchSignal(signal: Signal): void {
  countListeners(signal, 0);
  if (process.listenerCount(signal) === 0) emit.call(process, 'newListener', signal, () => {});
}

function countListeners(signal: Signal, adding: number): void {
  Atomics.store(
    shared,
    Slot.listeners + SIGNALS.indexOf(signal),
    process.listenerCount(signal) + adding,
  );
}

function dieSoon(signal: Signal): void {
  if (ending?.needsEventLoop()) void ending.deliver(true).then(() => die(signal));
  else die(signal);
}

function prepareToDie(): void {
  lastCall();
  catchesSignals = false;
  for (const signal of SIGNALS) emit.call(process, 'removeListener', signal, () => {});
  // Node's own handler would have done this.
  if ((require('node:tty') as typeof import('node:tty')).isatty(0) && process.stdin.isRaw)
    process.stdin.setRawMode(false);
}

function die(signal: Signal): unknown {
  prepareToDie();
  releaseSignalsInThread();
  const result = kill.call(process, process.pid, signal);
  // Process 1 is immune to a signal that it does not handle, and goes on.
  ended = false;
  return result;
}
