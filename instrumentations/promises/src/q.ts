import { carryArguments } from '@callspan/context';
import type { LibraryPatch } from '@callspan/patch';

interface Q {
  (value: unknown): object;
}

export const qPatch: LibraryPatch<Q> = {
  name: 'q',
  majors: [1, 2],
  files: ['q.js'],
  patch(Q, { major }) {
    const prototype = Object.getPrototypeOf(Q(undefined)) as object;
    if (major === 1) {
      carryArguments(prototype, 'then', 0, 1, 2);
      // `fcall`, `finally`, `tap` and `nodeify` call back a turn after their handler.
      carryArguments(Q, 'nextTick', 0);
    } else {
      carryArguments(prototype, 'done', 0, 1);
      carryArguments(prototype, 'finally', 0);
      for (const name of ['try', 'fcall', 'fapply']) carryArguments(Q, name, 0);
    }
  },
};
