// The side of a worker thread: its start-up context, and the messages that it receives.
import { activeContext, attachContext, runInContext } from '@callspan/context';
import { hiddenField, wrap, type Method } from '@callspan/patch';
import { frameOf } from '@callspan/runtime';
import { ROOT_CONTEXT, type Context } from '@opentelemetry/api';
import threads, { MessagePort, threadId } from 'node:worker_threads';
import { contextOfMessage, inheritAtStartUp, isInherited } from './inherited';
import { Mailbox } from './mailbox';
import { keyOfTask } from './pools';
import { THREAD_KEY, type ThreadStart } from './to-thread';

/** Node hands each message to this method of its port, for every kind of listener. */
const DISPATCH = Symbol.for('nodejs.internal.kHybridDispatch');
const ARRIVING_PORTS = Symbol.for('nodejs.internal.kCurrentlyReceivingPorts');
/** How much of `workerData` is searched for ports. It can be large. */
const MAX_SEARCHED = 200;

/** For each port that we follow, the context of the message that it has just received. */
const receivers = hiddenField<(message: unknown) => Context>();

export function continueInThread(parentPort: MessagePort): void {
  const start = threads.getEnvironmentData(THREAD_KEY) as ThreadStart | undefined;
  if (!start) return;
  inheritAtStartUp(start.handover);
  const mailbox = new Mailbox(start.memory);
  mailbox.open(threadId);
  const contextUnder = (key: string | undefined): Context =>
    contextOfMessage(key && mailbox.take(threadId, key));
  const followOther = (port: MessagePort): void =>
    follow(port, (message) => contextUnder(keyOfTask(message)), followOther);

  // If the app is listening already, messages may have gone by uncounted.
  const counted = parentPort.listenerCount('message') === 0;
  let received = 0;
  follow(parentPort, () => contextUnder(counted ? String(received++) : undefined), followOther);
  portsIn(threads.workerData).forEach(followOther);
  patchReceive(parentPort);
}

function follow(
  port: MessagePort,
  receive: (message: unknown) => Context,
  onPort: (port: MessagePort) => void,
): void {
  if (receivers.get(port)) return;
  receivers.set(port, receive);
  wrap(
    port,
    DISPATCH,
    (dispatch: Method) =>
      function (...args) {
        const [message, type, event] = args;
        // With an event, it is the app's own `dispatchEvent`.
        if (event || (type !== 'message' && type !== 'messageerror')) {
          return dispatch.apply(this, args);
        }
        (Reflect.get(port, ARRIVING_PORTS) as MessagePort[] | undefined)?.forEach(onPort);
        return runInContext(receive(message), dispatch, this, args);
      },
  );
}

/** A loop that polls a port handles each message right after taking it. */
function patchReceive(parentPort: MessagePort): void {
  wrap(
    threads,
    'receiveMessageOnPort',
    (take: Method) =>
      function (...args) {
        const entry = take.apply(this, args) as { message: unknown } | undefined;
        const context = entry && receivers.get(args[0])?.(entry.message);
        if (!context) return entry;
        const active = activeContext();
        // On another port, a traced function is more likely to fetch an answer than a new job.
        const endsJob = isInherited(active) && (args[0] === parentPort || !frameOf(active));
        if (context !== ROOT_CONTEXT || endsJob) attachContext(context);
        return entry;
      },
  );
}

function portsIn(data: unknown): MessagePort[] {
  const found = new Set([data]);
  for (const value of found) {
    if (Array.isArray(value)) {
      for (const item of value.slice(0, MAX_SEARCHED)) found.add(item);
    } else if (value && Object.getPrototypeOf(value) === Object.prototype) {
      for (const item of Object.values(value).slice(0, MAX_SEARCHED)) found.add(item);
    }
    if (found.size > MAX_SEARCHED) break;
  }
  return [...found].filter((value) => value instanceof MessagePort);
}
