import { patchLibraries } from '@callspan/patch';
import { asyncPatch } from './async';
import { bottleneckPatch } from './bottleneck';
import { fastqPatch } from './fastq';
import { genericPoolPatch } from './generic-pool';
import { pLimitPatch } from './p-limit';
import { pQueuePatch } from './p-queue';
import { pgPatch, pgPoolPatch } from './pg';

export const queuePatches = [
  asyncPatch,
  bottleneckPatch,
  fastqPatch,
  genericPoolPatch,
  pLimitPatch,
  pQueuePatch,
  pgPatch,
  pgPoolPatch,
];

/** Makes waiting work run in the context that queued it, not in that of the work before it. */
export function enableQueues(): void {
  patchLibraries(queuePatches);
}
