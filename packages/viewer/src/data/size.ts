// Estimates of the memory that spans take, at two bytes a character.
import type { Span, Value } from './span';

const PER_VALUE = 48;
const PER_OBJECT = 200;
/** The span's own object, its ids, and what the store works out from it. */
const PER_SPAN = 600;
const PER_LINK = 160;

export function bytesOf(value: Value): number {
  if (typeof value === 'string') return PER_VALUE + 2 * value.length;
  if (value === null || typeof value !== 'object') return PER_VALUE;
  if (Array.isArray(value)) return value.reduce((sum: number, it) => sum + bytesOf(it), PER_VALUE);
  let sum = PER_OBJECT;
  for (const key in value) sum += 2 * key.length + bytesOf(value[key]!);
  return sum;
}

/** Without its resource, which it shares. */
export function bytesOfSpan(span: Span): number {
  const texts = span.name.length + span.scope.length + (span.statusMessage?.length ?? 0);
  return span.events.reduce(
    (sum, event) => sum + PER_VALUE + bytesOf(event.name) + bytesOf(event.attributes),
    PER_SPAN + 2 * texts + bytesOf(span.attributes) + PER_LINK * span.links.length,
  );
}
