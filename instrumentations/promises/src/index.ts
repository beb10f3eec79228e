import { patchLibraries } from '@callspan/patch';
import { bluebirdPatch } from './bluebird';
import { qPatch } from './q';
import { whenPatch } from './when';

export const promisePatches = [bluebirdPatch, qPatch, whenPatch];

/** These libraries run all callbacks from one queue, in the context of whoever began to fill it. */
export function enablePromises(): void {
  patchLibraries(promisePatches);
}
