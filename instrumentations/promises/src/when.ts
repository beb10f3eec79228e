import { carryArguments } from '@callspan/context';
import type { LibraryPatch } from '@callspan/patch';

export const whenPatch: LibraryPatch<{ _handler(value: unknown): object }> = {
  name: 'when',
  majors: [3, 3],
  files: ['lib/Promise.js'],
  patch(WhenPromise) {
    // Every way to attach a callback ends in one of two methods of the handlers' base class.
    let base = WhenPromise._handler(undefined);
    while (!Object.hasOwn(base, 'chain')) base = Object.getPrototypeOf(base) as object;
    carryArguments(base, 'chain', 2, 3, 4);
    carryArguments(base, 'fold', 0);
  },
};
