// A pool sends a job that had to wait from the context of the job before it.
import { activeContext, runInContext } from '@callspan/context';
import { hiddenField, wrap, type LibraryPatch, type Method } from '@callspan/patch';
import type { Context } from '@opentelemetry/api';
import type { AsyncResource } from 'node:async_hooks';
import type { Worker } from 'node:worker_threads';
import { leaveHandover } from './to-thread';

interface Class {
  prototype: object;
}

/** Piscina's tasks travel on a port of its own, and are known by their id on both sides. */
export function keyOfTask(task: unknown): string | undefined {
  const id = (task as { taskId?: unknown } | null | undefined)?.taskId;
  return typeof id === 'number' || typeof id === 'string' ? `task:${id}` : undefined;
}

const piscina: LibraryPatch<{ WorkerInfo: Class }> = {
  name: 'piscina',
  majors: [5, 5],
  files: ['dist/worker_pool/index.js'],
  patch({ WorkerInfo }) {
    wrap(
      WorkerInfo.prototype,
      'postTask',
      (post: Method) =>
        function (...args) {
          const task = args[0] as AsyncResource;
          const key = keyOfTask(task);
          const { worker } = this as { worker: Worker };
          if (key) leaveHandover(worker, key, task.runInAsyncScope(activeContext));
          return post.apply(this, args);
        },
    );
  },
};

interface WorkerHandler {
  worker: object | null;
  processing: Record<number, { resolver: { promise: object } } | undefined>;
}

/** On the promise that workerpool returns for a job. */
const callers = hiddenField<Context>();
const patchedWorkers = hiddenField<true>();

const workerpool: LibraryPatch<Class> = {
  name: 'workerpool',
  majors: [10, 10],
  files: ['src/Pool.js', 'src/WorkerHandler.js'],
  patch({ prototype }, { file }) {
    wrap(prototype, 'exec', file === 'src/Pool.js' ? rememberCaller : sendAsCaller);
  },
};

function rememberCaller(exec: Method): Method {
  return function (...args) {
    const promise = exec.apply(this, args) as object;
    callers.set(promise, activeContext());
    return promise;
  };
}

function sendAsCaller(exec: Method): Method {
  return function (...args) {
    const handler = this as WorkerHandler;
    const { worker } = handler;
    if (worker && !patchedWorkers.get(worker)) {
      patchedWorkers.set(worker, true);
      wrap(
        worker,
        'send',
        (send: Method) =>
          function (...sent) {
            const job = handler.processing[(sent[0] as { id: number }).id];
            // A job with no caller yet is being sent from inside the caller's `exec`.
            const context = callers.get(job?.resolver.promise) ?? activeContext();
            return runInContext(context, send, this, sent);
          },
      );
    }
    return exec.apply(this, args);
  };
}

export const pools = [piscina, workerpool];
