// Upstream's provider takes no processor once it is built, so this reaches into its fields.
import { wrap } from '@callspan/patch';
import { cutAllShort, emitLateFolds, shielded, TraceTracker, warnOnce } from '@callspan/runtime';
import type { Context, TracerProvider } from '@opentelemetry/api';
import type { ReadableSpan, Sampler, Span, SpanProcessor } from '@opentelemetry/sdk-trace-base';
import type { Delivery } from '../exit/delivery';
import { shieldSampler } from '../plug-ins';
import { spanTap } from '../span-tap';

/** Upstream's provider, in the 2.x and 3.x lines. */
interface Internals {
  _activeSpanProcessor?: SpanProcessor & { _spanProcessors?: SpanProcessor[] };
  _resource?: object;
  _tracerOptions?: { sampler?: Sampler };
  _config?: { sampler?: Sampler };
}

export interface Joined {
  /** Whether we hear of its spans. */
  readonly isKnown: boolean;
  /** Has it export a span that our own provider began. */
  adopt(span: ReadableSpan): void;
  leave(): void;
}

const PART = "a span processor of the app's OpenTelemetry SDK";

/** Makes the spans of the app's provider known to the runtime, and to `delivery`. */
export function join(provider: TracerProvider, delivery: Delivery): Joined {
  const internals = provider as Internals;
  const all = internals._activeSpanProcessor;
  const theirs = all?._spanProcessors;
  const early = delivery.yieldTo(theirs ?? []);
  if (!all || !theirs) {
    warnOnce(
      'join',
      `the app's tracer provider (${provider.constructor.name}) is not of OpenTelemetry's 2.x or 3.x line. It gets function spans, but each call under one of its own spans has a budget and summary to itself, and the functions that began before it was registered are left out. Upgrade it to change that.`,
    );
    return { isKnown: false, adopt() {}, leave() {} };
  }

  const bridge = new Bridge(delivery, typeof all.onEnding === 'function');
  all._spanProcessors = [bridge, spanTap, ...theirs];
  // Their processors and sampler may be the app's own functions, which must start no spans.
  for (const hook of ['onStart', 'onEnding', 'onEnd'] as const) {
    if (!all[hook]) continue;
    wrap(
      all,
      hook,
      (original) =>
        (...args) =>
          shielded(PART, () => original.apply(all, args)),
    );
  }
  const sampler = (internals._tracerOptions ?? internals._config)?.sampler;
  if (sampler) {
    const { shouldSample } = shieldSampler({ shouldSample: sampler.shouldSample.bind(sampler) });
    Reflect.set(sampler, 'shouldSample', shouldSample);
  }

  const adopt = (span: ReadableSpan): void => {
    if (internals._resource) Reflect.set(span, 'resource', internals._resource);
    for (const processor of theirs) shielded(PART, () => processor.onEnd(span));
  };
  early.forEach(adopt);
  return {
    isKnown: true,
    adopt,
    leave: () =>
      void (all._spanProcessors = all._spanProcessors?.filter(
        (it) => it !== bridge && it !== spanTap,
      )),
  };
}

/** First among their processors, so that what it ends still reaches the others. */
class Bridge implements SpanProcessor {
  private readonly tracker = new TraceTracker();

  constructor(
    private readonly delivery: Delivery,
    private readonly hearsOfEnding: boolean,
  ) {}

  onStart(span: Span, parentContext: Context): void {
    this.tracker.onStart(span, parentContext);
    this.delivery.onStart(span, parentContext);
    if (this.hearsOfEnding) return;
    // The first releases of 2.x have no `onEnding`.
    wrap(span, 'end', (end) => (...args) => {
      if (span.isRecording()) this.onEnding(span);
      return end.apply(span, args);
    });
  }

  onEnding(span: Span): void {
    this.tracker.onEnding(span);
    this.delivery.onEnding(span);
  }

  onEnd(span: ReadableSpan): void {
    this.delivery.onEnd(span);
  }

  async forceFlush(): Promise<void> {
    shielded('folding calls', emitLateFolds);
  }

  async shutdown(): Promise<void> {
    shielded('ending open spans', cutAllShort);
  }
}
