// Catches SIGINT and SIGTERM for long enough to deliver spans, with no listener that the app could
// see or count, and then lets them kill the process as they would have.
import { wrap, type Method } from '@callspan/patch';
import childProcess from 'node:child_process';
import { syncBuiltinESMExports } from 'node:module';
import { constants } from 'node:os';
import { isMainThread } from 'node:worker_threads';
import { shared, startThread, watchSignalsInThread } from '../thread/client';
import { INTERRUPT, SIGNALS, Slot, type Signal } from '../thread/messages';

export interface SignalHooks {
  /** The process is about to die. */
  lastCall(): void;
  /** Signals are about to be left uncaught for a while. */
  handOver(): void;
}

const nodeHook = (event: string, name: string): ((signal: Signal) => void) | undefined =>
  (process as NodeJS.EventEmitter).listeners(event).find((hook) => hook.name === name) as never;
// Node starts and stops catching a signal in these, whether or not there is a listener for it.
const startCatching = nodeHook('newListener', 'startListeningIfSignal');
const stopCatching = nodeHook('removeListener', 'stopListeningIfSignal');

let hooks: SignalHooks;
let catching = false;
let kill: Method;

export const isSignal = (name: unknown): name is Signal => SIGNALS.includes(name as Signal);

/** Call before the app is loaded, since it may keep its own references to what is wrapped here. */
export function prepareSignals(given: SignalHooks): void {
  hooks = given;
  if (!isMainThread) return;
  Object.defineProperty(process, Symbol.for(INTERRUPT), {
    value: prepareToDie,
    configurable: true,
  });
  wrap(process, 'kill', (original) => {
    kill = original;
    return function (...args) {
      const [pid, which = 'SIGTERM'] = args;
      const signal = SIGNALS.find((name) => which === name || which === constants.signals[name]);
      const isFatal =
        catching && signal && Number(pid) === process.pid && process.listenerCount(signal) === 0;
      // Untraced, the program would not get past this call.
      return isFatal ? die(signal) : original.apply(this, args);
    };
  });
  for (const name of ['spawnSync', 'execSync', 'execFileSync']) wrap(childProcess, name, uncaught);
  syncBuiltinESMExports();
}

/** Ctrl-C ends the child too. Were it caught, a script would go on to its next step. */
function uncaught(runChild: Method): Method {
  return function (...args) {
    if (!catching) return runChild.apply(this, args);
    dieIfSignalled();
    hooks.handOver();
    release();
    try {
      return runChild.apply(this, args);
    } finally {
      catchSignals();
    }
  };
}

/** Call when the first span starts. Until there is something to lose, signals are left alone. */
export function catchSignals(): void {
  if (catching || !isMainThread || !startCatching || !stopCatching) return;
  catching = true;
  startThread();
  watchSignalsInThread(true);
  for (const signal of SIGNALS) listenersChanged(signal, 0);
}

/** `adding` is 1 while a listener is on its way in. */
export function listenersChanged(signal: Signal, adding: number): void {
  Atomics.store(
    shared,
    Slot.listeners + SIGNALS.indexOf(signal),
    process.listenerCount(signal) + adding,
  );
  if (catching) startCatching!(signal);
}

/** Dies now if the thread has heard a signal that the event loop has not got to yet. */
export function dieIfSignalled(): void {
  const signal = SIGNALS[Atomics.load(shared, Slot.fatalSignal) - 1];
  if (signal && catching) die(signal);
}

function stopOwnCatching(): void {
  catching = false;
  for (const signal of SIGNALS) stopCatching!(signal);
}

function release(): void {
  stopOwnCatching();
  watchSignalsInThread(false);
}

function prepareToDie(): void {
  stopOwnCatching();
  hooks.lastCall();
  // Node's own handler would have done this.
  const { isatty } = require('node:tty') as typeof import('node:tty');
  if (isatty(0) && process.stdin.isRaw) process.stdin.setRawMode(false);
}

export function die(signal: Signal): unknown {
  prepareToDie();
  release();
  return kill.call(process, process.pid, signal);
}
