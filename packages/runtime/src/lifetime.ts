// How long a context lasts. Listeners and timers can outlive the trace that they were made in.
import type { Context, Span, SpanContext } from '@opentelemetry/api';
import { Frame } from './frame';
import { baseOf, frameOf } from './frame-context';
import { isClosed } from './open-traces';
import { keptAncestor, ORIGIN_KEY, scopeOfSpan, SPAN_KEY, type Scope } from './scope';

const ambient = new WeakSet<Context>();

/** Marks a context that is merely there, as the root context is: nobody entered it on purpose. */
export function markAmbient(context: Context): Context {
  ambient.add(context);
  return context;
}

export function isAmbient(context: Context): boolean {
  return ambient.has(baseOf(context));
}

function scopeOf(context: Context): Scope | undefined {
  const frame = frameOf(context);
  if (frame) return frame;
  const span = context.getValue(SPAN_KEY) as Span | undefined;
  return span && scopeOfSpan(span);
}

/** Whether the request or the app's span that `context` belongs to has ended, with all its calls. */
export function hasLapsed(context: Context): boolean {
  let anyOpen = false;
  let anySpan = false;
  for (let scope = scopeOf(context); scope; scope = scope.parent) {
    anyOpen ||= !scope.ended;
    if (scope instanceof Frame) continue;
    if (anyOpen) return false;
    anySpan = true;
  }
  return anySpan;
}

/** Whether the running function was scheduled by an earlier call of itself, after that had ended. */
export function isRescheduled(context: Context): boolean {
  const frame = frameOf(context);
  if (!frame) return false;
  if (frame.base.getValue(ORIGIN_KEY)) return true;
  for (let inner: Scope = frame; inner.parent; inner = inner.parent) {
    const outer = inner.parent;
    if (outer.ended && outer instanceof Frame && outer.site === frame.site) return true;
  }
  return false;
}

/**
 * Holds `context` only while its trace is open. After that the returned function gives the same
 * values with no span, and what starts in them links to the origin. Nothing if there is no trace.
 */
export function leaseContext(context: Context): (() => Context) | undefined {
  const scope = scopeOf(context);
  if (!scope?.trace.root) return undefined;
  const base = baseOf(context);
  const origin = base.getValue(ORIGIN_KEY) ?? spanContextOf(scope);
  const detached = markAmbient(base.deleteValue(SPAN_KEY).setValue(ORIGIN_KEY, origin));
  if (isClosed(scope.trace)) return tenant(undefined, detached);
  const leases = (scope.trace.leases ??= { contexts: new WeakMap() });
  leases.contexts!.set(detached, context);
  return tenant(leases, detached);
}

export interface Leases {
  /** Gone once the trace has closed. */
  contexts: WeakMap<Context, Context> | undefined;
}

/** A function of its own, so that the closure holds nothing more than these two. */
function tenant(leases: Leases | undefined, detached: Context): () => Context {
  return () => leases?.contexts?.get(detached) ?? detached;
}

function spanContextOf(scope: Scope): SpanContext | undefined {
  return keptAncestor(scope).span?.spanContext();
}
