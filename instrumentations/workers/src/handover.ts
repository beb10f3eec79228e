// A handover is a context as text, on its way to another thread or process.
import { activeContext } from '@callspan/context';
import { leaseContext, ORIGIN_KEY, reportFault } from '@callspan/runtime';
import {
  propagation,
  ROOT_CONTEXT,
  trace,
  type Context,
  type SpanContext,
} from '@opentelemetry/api';
import { channel } from 'node:diagnostics_channel';

interface Handover {
  headers: Record<string, string>;
  /** The sender's trace is over, so the receiver links to it and does not join it. */
  over?: true;
}

/** Tells the tree printer, by trace id, that more spans are to come from elsewhere. */
const continued = channel('callspan:trace-continued');

/** Nothing if `context` holds nothing to pass on. */
export function writeHandover(context: Context = activeContext()): string | undefined {
  if (context === ROOT_CONTEXT) return undefined;
  try {
    // A pool's own callbacks run for ever in the context that the pool was started in.
    const current = leaseContext(context)?.() ?? context;
    const parent = trace.getSpanContext(current);
    const origin = parent ? undefined : (current.getValue(ORIGIN_KEY) as SpanContext | undefined);
    const headers = {};
    propagation.inject(origin ? trace.setSpanContext(ROOT_CONTEXT, origin) : current, headers);
    if (Object.keys(headers).length === 0) return undefined;
    if (parent) continued.publish(parent.traceId);
    return JSON.stringify({ headers, over: origin && true } satisfies Handover);
  } catch (error) {
    reportFault('passing a trace to a worker', error);
    return undefined;
  }
}

export function readHandover(text: string): Context {
  try {
    const { headers, over } = JSON.parse(text) as Handover;
    const context = propagation.extract(ROOT_CONTEXT, headers);
    return over ? linkedOnly(context) : context;
  } catch (error) {
    reportFault("reading the trace of this worker's parent", error);
    return ROOT_CONTEXT;
  }
}

/** In the result, spans start traces of their own, with a link to the span of `context`. */
export function linkedOnly(context: Context): Context {
  const origin = trace.getSpanContext(context);
  return origin ? trace.deleteSpan(context).setValue(ORIGIN_KEY, origin) : context;
}
