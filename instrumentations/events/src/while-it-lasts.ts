import { activeContext, isExplicit, runInContext } from '@callspan/context';
import type { Method } from '@callspan/patch';
import { hasLapsed } from '@callspan/runtime';
import type { Context } from '@opentelemetry/api';

/**
 * Ties a listener to the request or explicit context that it is added in, for as long as that
 * lasts. Any other listener is returned as it is, and runs in the context of whoever emits.
 */
export function whileItLasts(listener: Method): Method {
  let context: Context | undefined = activeContext();
  if (!isExplicit(context)) return listener;
  return function (...args) {
    if (context && hasLapsed(context)) context = undefined;
    return context ? runInContext(context, listener, this, args) : listener.apply(this, args);
  };
}
