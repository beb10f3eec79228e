import { patchLibraries } from '@callspan/patch';
import { debugPatch } from './debug';
import { switchIds } from './ids';
import { pinoPatch } from './pino';
import { winstonPatch } from './winston';

export const loggerPatches = [pinoPatch, winstonPatch, debugPatch];

/** Puts `trace_id` and `span_id` on log lines. Returns a function that stops it. */
export function enableLogIds(): () => void {
  patchLibraries(loggerPatches);
  switchIds(true);
  return () => switchIds(false);
}
