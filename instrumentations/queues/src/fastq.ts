import { activeContext, carry, runInContext } from '@callspan/context';
import { disguise, wrap, type LibraryPatch, type Method } from '@callspan/patch';

/** What fastq holds in place of a payload, which may be a primitive or be queued twice. */
class Task {
  readonly context = activeContext();
  constructor(readonly payload: unknown) {}
}

export const fastqPatch: LibraryPatch<Method> = {
  name: 'fastq',
  majors: [1, 1],
  files: ['queue.js'],
  patch(fastq, { replace }) {
    if ('promise' in fastq) wrap(fastq, 'promise', carrying);
    replace(disguise(carrying(fastq), fastq));
  },
};

function carrying(create: Method): Method {
  return function (...args) {
    const workerAt = typeof args[0] === 'function' ? 0 : 1;
    args[workerAt] = unpacking(args[workerAt], 0);
    const queue = create.apply(this, args) as object;
    wrap(queue, 'push', packing);
    wrap(queue, 'unshift', packing);
    if ('getQueue' in queue) {
      wrap<() => unknown[]>(queue, 'getQueue', (list) => {
        return () => list().map((task) => (task as Task).payload);
      });
    }
    if ('error' in queue) {
      wrap(queue, 'error', (set: Method) => (handler) => set(unpacking(handler, 1)));
    }
    return queue;
  };
}

function packing(add: Method): Method {
  return function (payload, done) {
    const callback = typeof done === 'function' ? carry(done as Method) : done;
    return add.call(this, new Task(payload), callback);
  };
}

/** Makes `fn`, which is given a task at `position`, run in its context and see its payload. */
function unpacking(fn: unknown, position: number): unknown {
  if (typeof fn !== 'function') return fn;
  return function (this: unknown, ...args: unknown[]): unknown {
    const task = args[position];
    if (!(task instanceof Task)) return fn.apply(this, args);
    args[position] = task.payload;
    return runInContext(task.context, fn as Method, this, args);
  };
}
