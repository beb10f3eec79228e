import type { SpanLimits } from '@opentelemetry/sdk-trace-base';
import { fromEnv, integer } from './env';

const DEFAULT_COUNT = 128;

/** The option wins over a specific variable, and that over a general one. */
export function readSpanLimits(given: SpanLimits = {}): Required<SpanLimits> {
  const limit = (name: string): number | undefined => fromEnv(`OTEL_${name}_LIMIT`, integer(0));
  const anyCount = limit('ATTRIBUTE_COUNT') ?? DEFAULT_COUNT;
  const anyLength = limit('ATTRIBUTE_VALUE_LENGTH') ?? Infinity;
  // Upstream takes a length of zero for no limit, but cuts a value to nothing for one just above.
  const length = (limit('SPAN_ATTRIBUTE_VALUE_LENGTH') ?? anyLength) || Number.MIN_VALUE;
  return {
    attributeValueLengthLimit: given.attributeValueLengthLimit ?? length,
    attributeCountLimit: given.attributeCountLimit ?? limit('SPAN_ATTRIBUTE_COUNT') ?? anyCount,
    eventCountLimit: given.eventCountLimit ?? limit('SPAN_EVENT_COUNT') ?? DEFAULT_COUNT,
    linkCountLimit: given.linkCountLimit ?? limit('SPAN_LINK_COUNT') ?? DEFAULT_COUNT,
    attributePerEventCountLimit:
      given.attributePerEventCountLimit ?? limit('EVENT_ATTRIBUTE_COUNT') ?? anyCount,
    attributePerLinkCountLimit:
      given.attributePerLinkCountLimit ?? limit('LINK_ATTRIBUTE_COUNT') ?? anyCount,
  };
}
