// One background thread sends the spans of the whole process. The app's event loop then holds no
// socket or timer of ours, and an exiting program can wait for delivery without running again.
import { messageOf, warnOnce } from '@callspan/runtime';
import threads from 'node:worker_threads';
import { untraced } from '../shield';
import { SIGNALS, Slot, type Request, type Send } from './messages';
import { emptyRelay, relayed } from './relay';
import { roomOnTray } from './tray';

const { isMainThread, Worker } = threads;
/** A thread that has not started by then is taken for dead. */
const START_LIMIT_MS = 5000;
const SLICE_MS = 100;

export const shared = new Int32Array(new SharedArrayBuffer(4 * (Slot.listeners + SIGNALS.length)));

let thread: threads.Worker | undefined;
let failed = false;
let hasSent = false;
let lastId = 0;
const answers = new Map<number, () => void>();

export function droppedInThread(): number {
  return Atomics.load(shared, Slot.dropped);
}

export function startThread(): threads.Worker | undefined {
  if (thread || failed) return thread;
  try {
    thread = untraced(spawn);
  } catch (error) {
    lose(error);
  }
  return thread;
}

function spawn(): threads.Worker {
  const { source } = require('@callspan/sdk/thread') as typeof import('./source');
  const env = Object.entries(process.env).filter(
    ([name]) => !/^(OTEL_|NODE_OPTIONS$|NODE_V8_COVERAGE$)/.test(name),
  );
  const worker = new Worker(source, {
    eval: true,
    name: 'callspan',
    workerData: shared,
    env: Object.fromEntries(env),
    // None of the app's preloads. See signal-watch.ts for the internals.
    execArgv: ['--expose-internals', '--no-warnings'],
    // Piping these would open the app's own streams.
    stdout: true,
    stderr: true,
  });
  worker.on('message', answered).on('error', lose).unref();
  return worker;
}

function answered(id: number): void {
  answers.get(id)?.();
  answers.delete(id);
  if (answers.size === 0) thread?.unref();
}

function lose(error: unknown): void {
  failed = true;
  for (const id of answers.keys()) answered(id);
  thread = undefined;
  const cure = process.permission
    ? 'Add --allow-worker.'
    : 'Pass a traceExporter to NodeSDK, which needs none.';
  lostBecause = `spans are dropped, because the thread that sends them failed (${messageOf(error)}). ${cure}`;
  if (hasSent) warnOnce('thread', lostBecause);
}

let lostBecause = '';

/** Memory for a body that is going to `sendInThread`. */
export function roomForBody(bytes: number): Uint8Array {
  return (isMainThread && roomOnTray(shared, bytes)) || new Uint8Array(bytes);
}

/** False if there is no thread to take it. */
export function sendInThread(batch: Send): boolean {
  if (relayed(batch)) return true;
  hasSent = true;
  if (!startThread()) warnOnce('thread', lostBecause);
  // Copied, not transferred: the first detached buffer makes V8 discard all optimised code that uses
  // a typed array, the app's too, and check for detachment from then on.
  thread?.postMessage(batch);
  return thread !== undefined;
}

export function flushThread(patienceMs: number, final: boolean): Promise<void> {
  emptyRelay();
  return new Promise((resolve) => {
    if (!thread || !hasSent) return resolve();
    answers.set(++lastId, resolve);
    // Someone is waiting for this, so it may keep the program alive.
    thread.ref();
    thread.postMessage({ type: 'flush', id: lastId, patienceMs, final } satisfies Request);
  });
}

/** Blocks until the thread has delivered or given up. */
export function drainThread(patienceMs: number): void {
  emptyRelay();
  if (hasSent) askAndWait({ type: 'flush', id: ++lastId, patienceMs, final: true });
}

/** Letting go blocks until it is done, so that a signal can then kill the process. */
export function watchSignalsInThread(watches: boolean): void {
  Atomics.store(shared, Slot.watchesSignals, Number(watches));
  const request = { type: 'watchSignals', id: ++lastId } as const;
  // A thread that is still starting reads the slot by itself.
  if (watches || Atomics.load(shared, Slot.phase) === 0) thread?.postMessage(request);
  else askAndWait(request);
}

function askAndWait(request: Request & { id: number }): void {
  if (!thread) return;
  thread.postMessage(request);
  for (let waitedMs = 0; ; waitedMs += SLICE_MS) {
    const last = Atomics.load(shared, Slot.answered);
    const phase = Atomics.load(shared, Slot.phase);
    if (last >= request.id || phase === 2 || (phase === 0 && waitedMs > START_LIMIT_MS)) return;
    Atomics.wait(shared, Slot.answered, last, SLICE_MS);
  }
}
