import { carry, carryArguments } from '@callspan/context';
import { hiddenField, wrap, type LibraryPatch, type Method } from '@callspan/patch';

type Queries = { callback?: unknown }[];

interface Client {
  _queryQueue?: Queries;
  /** The earlier name. Reading it prints a deprecation warning where the later one exists. */
  queryQueue?: Queries;
}

const isCarried = hiddenField<boolean>();

export const pgPoolPatch: LibraryPatch<{ prototype: object }> = {
  name: 'pg-pool',
  majors: [3, 3],
  files: ['index.js'],
  patch: (Pool) => carryArguments(Pool.prototype, 'connect', 0),
};

export const pgPatch: LibraryPatch<{ prototype: object }> = {
  name: 'pg',
  majors: [8, 8],
  files: ['lib/client.js'],
  patch({ prototype }) {
    // `query` takes its callback in four ways, and each ends by queuing it and calling this.
    wrap(prototype, '_pulseQueryQueue', (pulse: Method) => {
      return function (...args) {
        const client = this as Client;
        const query = (client._queryQueue ?? client.queryQueue)?.at(-1);
        if (typeof query?.callback === 'function' && !isCarried.get(query)) {
          isCarried.set(query, true);
          query.callback = carry(query.callback as Method);
        }
        return pulse.apply(this, args);
      };
    });
  },
};
