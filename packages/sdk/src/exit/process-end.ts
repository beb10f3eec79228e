// Learns that the program is ending, without adding a listener that the app could see or count.
import { wrap, type Method } from '@callspan/patch';
import { shielded } from '@callspan/runtime';
import { shared } from '../thread/client';
import { Slot, type Signal } from '../thread/messages';
import { noteCrash, quoteCrash } from './crash-line';
import { die, dieIfSignalled, isSignal, listenersChanged, prepareSignals } from './signals';

export interface Ending {
  /** Whether something must be delivered by the event loop, and so before the very end. */
  needsEventLoop(): boolean;
  /** Delivers that. Resolves to whether it did so in time. */
  deliver(isFinal: boolean): Promise<boolean>;
  /** Passes on the spans that have ended, without waiting. */
  handOver(): void;
  /** The last code to run. */
  lastCall(): void;
  /** An error is about to end the program. */
  crashed(error: unknown): void;
}

let ending: Ending | undefined;
let installed = false;

let ended = false;
let emit: Method;

export function onProcessEnd(handler: Ending | undefined): void {
  ending = handler;
  if (installed || !handler) return;
  installed = true;
  prepareSignals({ lastCall, handOver: () => ending?.handOver() });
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
  } else if (event === 'newListener' && isSignal(subject)) listenersChanged(subject, 1);
  // Only a real signal comes with its number.
  else if (isSignal(event) && typeof detail === 'number') {
    Atomics.add(shared, Slot.signalsSeen, 1);
    Atomics.store(shared, Slot.fatalSignal, 0);
    if (process.listenerCount(event) === 0) dieSoon(event);
  }
  return false;
}

function passOn(self: unknown, args: unknown[]): unknown {
  try {
    return emit.apply(self, args);
  } catch (error) {
    // If a handler of uncaught errors throws, Node ends the process with no 'exit' event.
    if (args[0] === 'uncaughtException' || args[0] === 'uncaughtExceptionMonitor') lastCall();
    throw error;
  } finally {
    const [event, subject] = args;
    if (event === 'exit' && Reflect.get(process, '_exiting')) lastCall();
    else if (event === 'removeListener' && isSignal(subject)) listenersChanged(subject, 0);
  }
}

function isCaught(): boolean {
  return (
    process.listenerCount('uncaughtException') > 0 || process.hasUncaughtExceptionCaptureCallback()
  );
}

export function lastCall(): void {
  if (ended) return;
  ended = true;
  ending?.lastCall();
  quoteCrash();
  dieIfSignalled();
}

/** Work of ours would make Node emit 'beforeExit' again, so the app hears only the later one. */
function holdsBack(): boolean {
  if (!ending?.needsEventLoop()) return false;
  // A listener may give the program more to do.
  const isFinal = process.listenerCount('beforeExit') === 0;
  const delivering = ending;
  shielded(
    'delivering spans',
    () =>
      void delivering.deliver(isFinal).then((inTime) => {
        // The app has nothing left to do, and only an exporter's own retries keep it alive.
        if (!inTime && isFinal) process.exit();
        setImmediate(() => {});
      }),
  );
  return true;
}

function dieSoon(signal: Signal): void {
  if (ending?.needsEventLoop()) void ending.deliver(true).then(() => die(signal));
  else die(signal);
}
