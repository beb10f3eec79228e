import { patchLibraries, wrap, type Method } from '@callspan/patch';
import { reportFault } from '@callspan/runtime';
import { EventEmitter } from 'node:events';
import { syncBuiltinESMExports } from 'node:module';
import { Server } from 'node:net';
import { parentPort, Worker } from 'node:worker_threads';
import { continueInProcess } from './in-process';
import { continueInThread } from './in-thread';
import { endStartUp } from './inherited';
import { pools } from './pools';
import { findOwnPreloads } from './preloads';
import { patchChildProcess } from './to-process';
import { patchPostMessage, prepareThread } from './to-thread';

export { pools as workerPatches };

let enabled = false;

/** Passes traces on to the threads and processes that this one starts, and takes up its parent's. */
export function enableWorkers(): void {
  if (enabled) return;
  enabled = true;
  findOwnPreloads();
  watchConstructors();
  patchPostMessage();
  patchChildProcess();
  patchLibraries(pools);
  if (parentPort) continueInThread(parentPort);
  else continueInProcess();
  syncBuiltinESMExports();
}

/** Every emitter's constructor calls `init`, so the classes themselves can stay as they are. */
function watchConstructors(): void {
  // With `instanceof`, V8 looked up each class and its `Symbol.hasInstance` for every emitter.
  const [workers, servers] = [Worker.prototype, Server.prototype];
  const { isPrototypeOf } = Object.prototype;
  wrap(
    EventEmitter,
    'init',
    (init: Method) =>
      function (...args) {
        try {
          if (isPrototypeOf.call(workers, this as object)) prepareThread(this as Worker);
          else if (isPrototypeOf.call(servers, this as object)) endStartUp();
        } catch (error) {
          reportFault('passing a trace to a worker thread', error);
        }
        return init.apply(this, args);
      },
  );
}
