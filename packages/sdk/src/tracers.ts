// Whoever gets a tracer keeps it, but the SDK behind it changes when the app starts its own.
import {
  ProxyTracerProvider,
  type Context,
  type Span,
  type SpanOptions,
  type Tracer,
  type TracerProvider,
} from '@opentelemetry/api';

type Scope = Parameters<TracerProvider['getTracer']>;

const NONE = new ProxyTracerProvider().getDelegate();
let current: TracerProvider = NONE;
const scopeNames = new Set<string>();

/** Has `provider` make the spans of all tracers from now on. With none, nothing is recorded. */
export function sendSpansTo(provider: TracerProvider | undefined): void {
  current = provider ?? NONE;
  if (!provider) scopeNames.clear();
}

/** Whether anyone has asked the running SDK for a tracer of this name. */
export function hasTracer(name: string): boolean {
  return scopeNames.has(name);
}

class FollowingTracer implements Tracer {
  readonly #scope: Scope;
  #provider: TracerProvider | undefined;
  #tracer: Tracer | undefined;

  constructor(scope: Scope) {
    this.#scope = scope;
  }

  #current(): Tracer {
    if (this.#provider !== current) {
      this.#tracer = current.getTracer(...this.#scope);
      this.#provider = current;
    }
    return this.#tracer!;
  }

  startSpan(name: string, options?: SpanOptions, context?: Context): Span {
    return this.#current().startSpan(name, options, context);
  }

  startActiveSpan(...args: unknown[]): never {
    const tracer = this.#current();
    return Reflect.apply(tracer.startActiveSpan, tracer, args) as never;
  }
}

export const tracers: TracerProvider = {
  getTracer(...scope) {
    scopeNames.add(scope[0]);
    return new FollowingTracer(scope);
  },
};
