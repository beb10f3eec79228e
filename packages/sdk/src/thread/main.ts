import { setWarningWriter } from '@callspan/runtime';
import { writeSync } from 'node:fs';
import { parentPort, workerData } from 'node:worker_threads';
import type { SendQueue } from '../export/send-queue';
import { Slot, type Request } from './messages';
import { queueFor, type Body } from './route';
import { signalWatch } from './signal-watch';
import { takeBody } from './tray';

const shared = workerData as Int32Array;
const queues = new Map<string, SendQueue<Body>>();
const followSignalSlot = signalWatch(shared);

setWarningWriter((line) => void writeSync(2, `${line}\n`));
process.on('exit', () => Atomics.store(shared, Slot.phase, 2));
parentPort!.on('message', (request: Request) => void handle(request));
Atomics.store(shared, Slot.phase, 1);

async function handle(request: Request): Promise<void> {
  if (request.type === 'send') {
    const { endpoint, maxSpans, spans } = request;
    const body = takeBody(shared, request.body);
    const key = JSON.stringify(endpoint);
    const dropped = (count: number): void => void Atomics.add(shared, Slot.dropped, count);
    if (!queues.has(key)) queues.set(key, queueFor(endpoint, maxSpans, dropped));
    return queues.get(key)!.push({ body, spans, bytes: body.length });
  }
  if (request.type === 'watchSignals') followSignalSlot();
  else {
    await Promise.all([...queues.values()].map((queue) => queue.flush(request.patienceMs)));
    if (request.final) for (const queue of queues.values()) queue.abandon();
  }
  Atomics.store(shared, Slot.answered, Math.max(request.id, Atomics.load(shared, Slot.answered)));
  Atomics.notify(shared, Slot.answered);
  parentPort!.postMessage(request.id);
}
