// The side that starts a worker thread and posts to it.
import { hiddenField, wrap, type Method } from '@callspan/patch';
import type { Context } from '@opentelemetry/api';
import { setEnvironmentData, Worker } from 'node:worker_threads';
import { writeHandover } from './handover';
import { Mailbox } from './mailbox';

export const THREAD_KEY = 'callspan:thread';

export interface ThreadStart {
  handover: string | undefined;
  memory: SharedArrayBuffer;
}

const threads = hiddenField<{ mailbox: Mailbox; posted: number }>();

/** Runs early in the constructor, which goes on to copy the environment data to the new thread. */
export function prepareThread(worker: Worker): void {
  const mailbox = new Mailbox();
  threads.set(worker, { mailbox, posted: 0 });
  const start: ThreadStart = { handover: writeHandover(), memory: mailbox.memory };
  setEnvironmentData(THREAD_KEY, start);
}

/** Lets `worker` find `context` under `key`. False if nothing was left for it. */
export function leaveHandover(worker: Worker, key: string, context?: Context): boolean {
  const mailbox = threads.get(worker)?.mailbox;
  const handover = mailbox && worker.threadId > 0 && writeHandover(context);
  return handover ? mailbox.put(worker.threadId, key, handover) : false;
}

/** Both sides count the messages, and a message's number is the key of its handover. */
export function patchPostMessage(): void {
  wrap(
    Worker.prototype,
    'postMessage',
    (post: Method) =>
      function (...args) {
        const thread = threads.get(this);
        if (!thread) return post.apply(this, args);
        const worker = this as Worker;
        const key = String(thread.posted);
        let unsent = leaveHandover(worker, key);
        try {
          const result = post.apply(this, args);
          unsent = false;
          thread.posted++;
          return result;
        } finally {
          if (unsent) thread.mailbox.put(worker.threadId, key, '');
        }
      },
  );
}
