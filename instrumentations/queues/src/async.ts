import { activeContext, carry, runInContext } from '@callspan/context';
import { disguise, hiddenField, wrap, type LibraryPatch, type Method } from '@callspan/patch';
import type { Context } from '@opentelemetry/api';

interface Task {
  callback: Method;
}

interface Queue {
  _tasks: object;
  workersList(): Task[];
}

type Asyncify = (worker: Method) => Method;
type Async = Method & { asyncify: Asyncify; default: object };

const FACTORIES = ['queue', 'priorityQueue', 'cargo', 'cargoQueue'];
const queuedIn = hiddenField<Context>();
/** Each copy's own, by folder. Its queues load it, and in a bundle we could not. */
const asyncifyIn = new Map<string, Asyncify>();

export const asyncPatch: LibraryPatch<Async> = {
  name: 'async',
  majors: [2, 3],
  files: ['dist/async.js', 'asyncify.js', ...FACTORIES.map((name) => `${name}.js`)],
  patch(exported, { file, folder, replace }) {
    if (file === 'asyncify.js') return void asyncifyIn.set(folder, exported as Asyncify);
    if (file !== 'dist/async.js') {
      const asyncify: Asyncify = (worker) => asyncifyIn.get(folder)!(worker);
      return replace(disguise(carrying(exported, file, asyncify), exported));
    }
    for (const name of FACTORIES.filter((it) => it in exported)) {
      wrap(exported, name, (create: Method) => carrying(create, name, exported.asyncify));
      Reflect.set(exported.default, name, Reflect.get(exported, name));
    }
  },
};

/** Payloads and callbacks stay as they are in the queue, where `remove` and others show them. */
function carrying(create: Method, name: string, asyncify: Asyncify): Method {
  const takesBatches = name.startsWith('cargo');
  return function (worker, ...rest) {
    if (typeof worker !== 'function') return create.call(this, worker, ...rest);
    const isAsync = Reflect.get(worker, Symbol.toStringTag) === 'AsyncFunction';
    const work = isAsync ? asyncify(worker as Method) : (worker as Method);

    function carriedWorker(this: unknown, data: unknown, done: Method): unknown {
      const tasks = queue.workersList().slice(takesBatches ? -(data as unknown[]).length : -1);
      const context = queuedIn.get(tasks[0]) ?? activeContext();
      const finish: Method = function (...results) {
        for (const task of tasks.slice(1)) task.callback = carry(task.callback, queuedIn.get(task));
        return runInContext(context, done, this, results);
      };
      return runInContext(context, work, this, [data, finish]);
    }

    const queue = create.call(this, carriedWorker, ...rest) as Queue;
    for (const insert of ['push', 'unshift', 'insertBefore']) {
      if (insert in queue._tasks) wrap(queue._tasks, insert, notingContext);
    }
    return queue;
  };
}

function notingContext(insert: Method): Method {
  return function (...args) {
    queuedIn.set(args.at(-1) as Task, activeContext());
    return insert.apply(this, args);
  };
}
