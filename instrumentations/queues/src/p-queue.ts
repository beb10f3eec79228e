import { activeContext, carry, carryArguments } from '@callspan/context';
import { hiddenField, wrap, type LibraryPatch, type Method } from '@callspan/patch';
import type { Context } from '@opentelemetry/api';
import { createRequire } from 'node:module';
import { join } from 'node:path';

const queuedIn = hiddenField<Context>();

export const pQueuePatch: LibraryPatch<{ default: { prototype: object } }> = {
  name: 'p-queue',
  majors: [6, 10],
  files: ['dist/index.js', 'dist/priority-queue.js'],
  patch({ default: { prototype } }, { file, folder }) {
    if (file === 'dist/index.js') {
      // This reaches the task whatever the `queueClass`.
      carryArguments(prototype, 'add', 0);
      // On older Nodes no hook sees what a required ES module imports, until it is required too.
      const load = createRequire(join(folder, file));
      if (load.cache[join(folder, file)]) load('./priority-queue.js');
      return;
    }
    // This reaches its `completed` and `error` events too. A waiting job is removed by identity,
    // so it is tied only on its way out.
    wrap(prototype, 'enqueue', (enqueue: Method) => {
      return function (...args) {
        queuedIn.set(args[0] as Method, activeContext());
        return enqueue.apply(this, args);
      };
    });
    wrap(prototype, 'dequeue', (dequeue: Method) => {
      return function () {
        const job = dequeue.call(this) as Method | undefined;
        return job && carry(job, queuedIn.get(job));
      };
    });
  },
};
