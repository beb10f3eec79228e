import { disguise } from '@callspan/patch';
import { reportFault } from '@callspan/runtime';
import { EventEmitter } from 'node:events';

export type Http = typeof import('node:http');

// Rollup leaves a `require` inside `try` as it is, even in an ES module, which has none.
const loadHttp = (): Http => require('node:http') as Http;

/**
 * Calls `patch` as the first HTTP message of the process is being built, so that an app without
 * HTTP never loads it. Every message is an emitter, so this needs no hook on `require` or `import`.
 */
export function whenHttpIsUsed(patch: (http: Http) => void): void {
  const emitters = EventEmitter as unknown as { init(this: object, options?: unknown): void };
  const original = emitters.init;
  let waiting = true;
  const init = disguise(function (this: object, options?: unknown): void {
    if (waiting && ('_storeHeader' in this || '_addHeaderLines' in this)) {
      waiting = false;
      if (emitters.init === init) emitters.init = original;
      try {
        patch(loadHttp());
      } catch (error) {
        reportFault('the patch for node:http', error);
      }
    }
    return original.call(this, options);
  }, original);
  emitters.init = init;
}
