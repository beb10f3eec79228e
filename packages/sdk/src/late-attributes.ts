// Upstream's tracer checks and copies a span's attributes twice for the sampler before it sets them,
// at 2 to 3 µs a request. The built-in samplers never look at them.
import { frameOf, type OwnSpanOptions } from '@callspan/runtime';
import type { Attributes, Tracer } from '@opentelemetry/api';
import type { Span, SpanLimits } from '@opentelemetry/sdk-trace-base';

/** Fields of upstream's span. It is bundled, so they cannot change under us. */
interface SpanFields {
  attributes: Attributes;
  _attributesCount: number;
  _spanLimits: Required<SpanLimits>;
}

let pending: OwnSpanOptions | undefined;

/** Must come before any processor's `onStart`, so that each sees a span with its attributes. */
export function setLateAttributes(span: Span): void {
  if (!pending) return;
  const { attributes = {}, givesAttributes } = pending;
  pending = undefined;
  if (!givesAttributes || !take(span as unknown as SpanFields, attributes))
    span.setAttributes(attributes);
}

/** Makes the object itself the span's, unless a limit or check would change something in it. */
function take(span: SpanFields, attributes: Attributes): boolean {
  const { attributeCountLimit, attributeValueLengthLimit } = span._spanLimits;
  let count = 0;
  for (const key in attributes) {
    if (!Object.prototype.hasOwnProperty.call(attributes, key)) continue;
    const value = attributes[key];
    const fits = typeof value === 'string' && value.length <= attributeValueLengthLimit;
    if (!fits && typeof value !== 'number') return false;
    count++;
  }
  if (count > attributeCountLimit) return false;
  span.attributes = attributes;
  span._attributesCount = count;
  return true;
}

/** A view of `tracer` that leaves a new span's attributes to `setLateAttributes`. */
export function withLateAttributes(tracer: Tracer): Tracer {
  return {
    startActiveSpan: tracer.startActiveSpan.bind(tracer),
    startSpan(name, options, context) {
      // Reading a function's span may start that span, and so come here again.
      if (typeof options?.attributes !== 'object' || !context || frameOf(context))
        return tracer.startSpan(name, options, context);
      const { kind, links, root, startTime } = options;
      pending = options;
      try {
        return tracer.startSpan(name, { kind, links, root, startTime }, context);
      } finally {
        pending = undefined;
      }
    },
  };
}
