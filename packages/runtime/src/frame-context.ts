import type { Context } from '@opentelemetry/api';
import type { Frame } from './frame';
import { spanOf } from './keep';
import { SPAN_KEY } from './scope';

/**
 * A context in which a frame stands in for the active span. The span is made when someone reads it.
 * A frame is one itself, so entering a function allocates one object.
 */
export abstract class FrameContext implements Context {
  abstract readonly frame: Frame;
  /** Every other value. Never a FrameContext. */
  abstract readonly base: Context;

  getValue(key: symbol): unknown {
    if (key === SPAN_KEY && this.frame.trace.loan?.recalled) return undefined;
    return (key === SPAN_KEY && spanOf(this.frame)) || this.base.getValue(key);
  }

  setValue(key: symbol, value: unknown): Context {
    return this.derive(key, this.base.setValue(key, value));
  }

  deleteValue(key: symbol): Context {
    return this.derive(key, this.base.deleteValue(key));
  }

  /** Before Node 24 a logged promise shows its context, which must not print the whole trace. */
  [Symbol.for('nodejs.util.inspect.custom')](): string {
    return '[callspan context]';
  }

  private derive(key: symbol, base: Context): Context {
    return key === SPAN_KEY ? base : new DerivedContext(this.frame, base);
  }
}

class DerivedContext extends FrameContext {
  constructor(
    readonly frame: Frame,
    readonly base: Context,
  ) {
    super();
  }
}

/** The frame that stands for the active span of `context`, if one does. Makes no span. */
export function frameOf(context: Context): Frame | undefined {
  return context instanceof FrameContext ? context.frame : undefined;
}

export function baseOf(context: Context): Context {
  return context instanceof FrameContext ? context.base : context;
}

/** The context with `frame` as its span and the other values of `base`. */
export function inFrame(frame: Frame | undefined, base: Context): Context {
  if (!frame) return base;
  return base === frame.base ? frame : new DerivedContext(frame, base);
}
