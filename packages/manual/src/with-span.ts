import type { Wrapper } from '@callspan/runtime';
import { INVALID_SPAN_CONTEXT, trace, type Span } from '@opentelemetry/api';
import { callerOf } from './caller';
import { checkArguments, kindOf, wrapperFor } from './traced';

/** Names may be built from data, so the cache must not grow with them. */
const MAX_CACHED = 1000;
const wrappers = new Map<string, Wrapper>();

/**
 * Calls `fn` in a span of that name, and returns what it returns. The span lasts until a returned
 * promise settles, fails if `fn` does, and is kept however short it is.
 *
 * @example
 * const rows = await withSpan('load orders', (span) => db.query(sql));
 */
export function withSpan<R>(name: string, fn: (span: Span) => R): R {
  checkArguments('withSpan(name, fn)', fn, name ?? '');
  const key = `${kindOf(fn)} ${fn.name} ${name}`;
  let wrapper = wrappers.get(key);
  if (!wrapper) {
    if (wrappers.size >= MAX_CACHED) wrappers.clear();
    wrapper = wrapperFor(fn, {
      inferred: name,
      chosen: name,
      own: fn.name,
      place: callerOf(withSpan),
    });
    wrappers.set(key, wrapper);
  }
  return wrapper.call(
    (span) => fn(span ?? trace.wrapSpanContext(INVALID_SPAN_CONTEXT)),
    undefined,
    true,
  );
}
