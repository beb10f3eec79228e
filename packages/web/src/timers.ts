import type { Method } from '@callspan/patch/wrap';
import { leaseContext } from '@callspan/runtime';
import { ROOT_CONTEXT } from '@opentelemetry/api';
import { patch } from './platform';
import { active, carry, runIn } from './store';

const SCHEDULERS = [
  'setTimeout',
  'setInterval',
  'setImmediate',
  'queueMicrotask',
  'requestAnimationFrame',
  'requestIdleCallback',
];

/** An interval outlives the click that set it, so it stays in the trace only while that is open. */
function carryWhileOpen(callback: unknown): unknown {
  const lease = leaseContext(active());
  return lease && typeof callback === 'function' ? leased(callback as Method, lease) : undefined;
}

function leased(callback: Method, lease: typeof active): Method {
  return function (...args) {
    return runIn(lease(), callback, this, args);
  };
}

export function patchTimers(): void {
  for (const name of SCHEDULERS) {
    patch(globalThis, name, (schedule) => {
      return function (...args) {
        if (active() !== ROOT_CONTEXT && args.length > 0) {
          args[0] = (name === 'setInterval' && carryWhileOpen(args[0])) || carry(args[0], active());
        }
        return schedule.apply(this, args);
      };
    });
  }
}
