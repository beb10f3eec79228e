// The app's worker threads pass their batches to the main thread, which outlives them.
import threads from 'node:worker_threads';
import { now } from '@callspan/runtime';
import { untraced } from '../shield';
import type { Send } from './messages';

const { BroadcastChannel, isMainThread, receiveMessageOnPort } = threads;
const NAME = 'callspan.spans';
const ENDING = 'ending';
/** A worker that is busy or blocked cannot answer, and is not waited for any longer than this. */
const PATIENCE_MS = 200;

let channel: threads.BroadcastChannel | undefined;
/** How many workers have spans that the main thread has not got. Shared by all threads. */
let holders: Int32Array | undefined;
let holds = false;
let deliver: (batch: Send) => void;

/** Call before the app can start a worker. `onEnding` runs in a worker when the process ends. */
export function openRelay(onBatch: (batch: Send) => void, onEnding: () => void): void {
  if (channel) return;
  if (isMainThread) threads.setEnvironmentData(NAME, new Int32Array(new SharedArrayBuffer(4)));
  holders = threads.getEnvironmentData(NAME) as Int32Array | undefined;
  if (!holders) return;
  deliver = onBatch;
  untraced(() => {
    channel = new BroadcastChannel(NAME);
    channel.onmessage = (event) => {
      const { data } = event as { data: Send | typeof ENDING };
      if (data === ENDING) onEnding();
      else if (isMainThread) onBatch(data);
    };
    channel.unref();
  });
}

/** False on the main thread, and in a worker whose main thread does not run callspan. */
export function relayed(batch: Send): boolean {
  if (!channel || isMainThread) return false;
  channel.postMessage(batch);
  return true;
}

/** A worker says whether it has spans that the end of the process would lose. */
export function holdsSpans(value: boolean): void {
  if (isMainThread || !holders || value === holds) return;
  holds = value;
  Atomics.add(holders, 0, value ? 1 : -1);
  Atomics.notify(holders, 0);
}

export function emptyRelay(): void {
  if (!channel || !isMainThread) return;
  const port = channel as unknown as threads.MessagePort;
  for (let next = receiveMessageOnPort(port); next; next = receiveMessageOnPort(port))
    deliver(next.message as Send);
}

/** Blocks while the workers end their open spans and hand them over. */
export function collectFromWorkers(): void {
  if (!channel || !isMainThread || Atomics.load(holders!, 0) === 0) return;
  channel.postMessage(ENDING);
  const deadline = now() + PATIENCE_MS;
  for (let left; (left = Atomics.load(holders!, 0)) > 0 && now() < deadline;) {
    Atomics.wait(holders!, 0, left, deadline - now());
  }
}
