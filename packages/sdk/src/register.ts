import { isMainThread, parentPort } from 'node:worker_threads';

// Preloads also run in Node's loader thread, the one worker that has no parent port.
if (isMainThread || parentPort) {
  (require('@callspan/sdk') as typeof import('@callspan/sdk')).startAutomatically();
}
