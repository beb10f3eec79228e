// Upstream's tracer checks and copies a span's attributes twice for the sampler before it sets them,
// at 2 to 3 µs a request. The built-in samplers never look at them.
import { frameOf } from '@callspan/runtime';
import type { Attributes, Tracer } from '@opentelemetry/api';
import type { SpanProcessor } from '@opentelemetry/sdk-trace-base';

let pending: Attributes | undefined;

/** Must be the provider's first processor, so that the others see a span with its attributes. */
export const attributeSetter: SpanProcessor = {
  onStart(span) {
    if (pending) span.setAttributes(pending);
    pending = undefined;
  },
  onEnd() {},
  forceFlush: async () => {},
  shutdown: async () => {},
};

/** A view of `tracer` that leaves a new span's attributes to `attributeSetter`. */
export function withLateAttributes(tracer: Tracer): Tracer {
  return {
    startActiveSpan: tracer.startActiveSpan.bind(tracer),
    startSpan(name, options, context) {
      // Reading a function's span may start that span, and so come here again.
      if (typeof options?.attributes !== 'object' || !context || frameOf(context))
        return tracer.startSpan(name, options, context);
      const { attributes, kind, links, root, startTime } = options;
      pending = attributes;
      try {
        return tracer.startSpan(name, { kind, links, root, startTime }, context);
      } finally {
        pending = undefined;
      }
    },
  };
}
