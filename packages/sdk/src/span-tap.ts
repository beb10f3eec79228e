import type { SpanProcessor } from '@opentelemetry/sdk-trace-base';

type Tap = Pick<SpanProcessor, 'onStart' | 'onEnd'>;

let taps: readonly Tap[] = [];

/** Shows `tap` the spans of whichever SDK is running. Returns its removal. */
export function tapSpans(tap: Tap): () => void {
  taps = [...taps, tap];
  return () => void (taps = taps.filter((it) => it !== tap));
}

export const spanTap: SpanProcessor = {
  onStart(span, context) {
    for (const tap of taps) tap.onStart(span, context);
  },
  onEnd(span) {
    for (const tap of taps) tap.onEnd(span);
  },
  forceFlush: async () => {},
  shutdown: async () => {},
};
