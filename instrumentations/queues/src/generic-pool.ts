import { carryArguments } from '@callspan/context';
import type { LibraryPatch } from '@callspan/patch';

/** Version 3 has no such file, and its promises keep context by themselves. */
export const genericPoolPatch: LibraryPatch<{ Pool: { prototype: object } }> = {
  name: 'generic-pool',
  majors: [2, 2],
  files: ['lib/generic-pool.js'],
  patch({ Pool }) {
    carryArguments(Pool.prototype, 'acquire', 0);
  },
};
