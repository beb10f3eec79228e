// Jest loads files by itself, so only its Babel config can have functions traced.
import { hasSites, warnOnce } from '@callspan/runtime';
import Module from 'node:module';

declare const jest: unknown;

export function isInJestSandbox(): boolean {
  return typeof jest !== 'undefined';
}

/** babel-jest loads its plugins outside the sandbox, even when every file comes from its cache. */
function hasBabelPlugin(): boolean {
  const loaded = Object.keys((Reflect.get(Module, '_cache') as object | undefined) ?? {});
  return loaded.some((file) => /[\\/]lib[\\/]transform-babel\.js$/.test(file));
}

export function warnOfJest(): void {
  if (hasSites() || hasBabelPlugin()) return;
  warnOnce(
    'late',
    "no function is traced, because Jest loads files by itself, where callspan's load hooks see none of them. Add callspan/babel to the plugins of your Babel config.",
  );
}

let isWatching = false;

/** This process runs test files. Jest's workers inherit the flag, and one warning is enough. */
export function onJest(): void {
  if (isWatching || (process.env.JEST_WORKER_ID ?? '1') !== '1') return;
  isWatching = true;
  process.once('exit', warnOfJest);
}
