import { carry } from '@callspan/context';
import { disguise, type LibraryPatch, type Method } from '@callspan/patch';

export const pLimitPatch: LibraryPatch<Method | { default: Method }> = {
  name: 'p-limit',
  // From version 5 on it keeps context by itself, so a new major deserves no warning.
  majors: [1, Infinity],
  files: ['index.js'],
  patch(exported, { major, replace }) {
    if (major >= 5) return;
    const pLimit = typeof exported === 'function' ? exported : exported.default;
    const patched = disguise((...args: unknown[]) => carrying(pLimit(...args)), pLimit);
    if ('default' in patched) patched.default = patched;
    replace(patched);
  },
};

function carrying(limit: unknown): unknown {
  // Version 2 answers a bad concurrency with a rejected promise.
  if (typeof limit !== 'function') return limit;
  return disguise(
    (task: unknown, ...args: unknown[]): unknown =>
      limit(typeof task === 'function' ? carry(task as Method) : task, ...args),
    limit,
  );
}
