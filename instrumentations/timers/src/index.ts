import { activeContext, runInContext } from '@callspan/context';
import { disguise, hiddenField, wrap, type Method } from '@callspan/patch';
import { isRescheduled, leaseContext } from '@callspan/runtime';
import { ROOT_CONTEXT, type Context } from '@opentelemetry/api';
import { executionAsyncResource } from 'node:async_hooks';
import { syncBuiltinESMExports } from 'node:module';
import timers from 'node:timers';

/** A timeout shorter than this stays part of its trace, even if the trace has ended meanwhile. */
const LONG_MS = 1000;

let enabled = false;
let scheduling: Context | undefined;

/** For an async hook: the context of the code that is making a resource, even a leased timer. */
export function schedulingContext(): Context {
  return scheduling ?? activeContext();
}

/** Lets timers outlive their trace without growing it or keeping it in memory. */
export function enableTimers(): void {
  if (enabled) return;
  enabled = true;
  patch('setInterval', () => true);
  patch(
    'setTimeout',
    (delay, context) => (typeof delay === 'number' && delay >= LONG_MS) || isRescheduled(context),
  );
  patchRefresh();
  syncBuiltinESMExports();
}

const refreshed = hiddenField<true>();

/** A timeout that refreshes itself from its own callback repeats, too. */
function patchRefresh(): void {
  const sample = timers.setTimeout(() => {});
  timers.clearTimeout(sample);
  wrap(
    Object.getPrototypeOf(sample) as object,
    'refresh',
    (refresh) =>
      function (...args) {
        const timer = this as { _onTimeout: Method | null };
        if (executionAsyncResource() === timer && !refreshed.get(timer) && timer._onTimeout) {
          refreshed.set(timer, true);
          const lease = leaseContext(activeContext());
          if (lease) timer._onTimeout = leased(timer._onTimeout, lease);
        }
        return refresh.apply(this, args);
      },
  );
}

function patch(
  name: 'setTimeout' | 'setInterval',
  mayOutlive: (delay: unknown, context: Context) => boolean,
): void {
  const original = timers[name] as Method;
  const patched = disguise<Method>(function (...args) {
    const [callback, delay] = args;
    const context = activeContext();
    const lease =
      typeof callback === 'function' && mayOutlive(delay, context) && leaseContext(context);
    if (!lease) return original.apply(this, args);
    args[0] = leased(callback as Method, lease);
    // A timer holds on to the context that it is made in.
    scheduling = context;
    try {
      return runInContext(ROOT_CONTEXT, original, this, args);
    } finally {
      scheduling = undefined;
    }
  }, original);
  Reflect.set(timers, name, patched);
  // If the app has installed fake timers, they stay.
  if (globalThis[name] === (original as unknown)) Reflect.set(globalThis, name, patched);
}

function leased(callback: Method, lease: () => Context): Method {
  return function (...args) {
    return runInContext(lease(), callback, this, args);
  };
}
