import { wrap } from '@callspan/patch';
import { switchingContext } from '@callspan/runtime';
import { AsyncResource } from 'node:async_hooks';

/** Calls that pass on credit in one context must not go on doing so in another's. */
export function patchAsyncResource(): void {
  wrap(
    AsyncResource.prototype,
    'runInAsyncScope',
    (run) =>
      function (...args) {
        try {
          switchingContext(1);
          return run.apply(this, args);
        } finally {
          switchingContext(-1);
        }
      },
  );
}
