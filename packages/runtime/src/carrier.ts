import type { Context } from '@opentelemetry/api';
import type { Host } from './host';
import { iterateInFrame } from './iterate';
import type { Site } from './site';
import { UNTIMED, type Suspendable } from './untimed';

/** Carries context across the awaits of a call that has no frame, as a frame would. */
export class Carrier implements Suspendable {
  readonly returning = UNTIMED.returning;
  readonly iterable = UNTIMED.iterable;
  private inner: Context;
  /** The context to hand back. Set while the call runs. */
  private outer: Context | undefined;

  constructor(
    private readonly host: Host,
    readonly site: Site,
  ) {
    this.inner = this.outer = host.active();
  }

  awaiting(value?: unknown): unknown {
    return this.yielding(value);
  }

  yielding(value?: unknown): unknown {
    if (this.outer) {
      this.inner = this.host.active();
      this.host.activate(this.outer);
      this.outer = undefined;
    }
    return value;
  }

  resume(value?: unknown): unknown {
    if (!this.outer) {
      this.outer = this.host.active();
      this.host.activate(this.inner);
    }
    return value;
  }

  iterate(iterable: unknown, source?: string): unknown {
    return iterateInFrame(this, iterable, source);
  }

  resuming(): Disposable {
    return { [Symbol.dispose]: () => void this.resume() };
  }

  disposing(): Disposable {
    return { [Symbol.dispose]: () => void this.yielding() };
  }

  exit(): void {
    this.yielding();
  }
}
