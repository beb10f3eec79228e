import type { Context, Span } from '@opentelemetry/api';
import { ASYNC, GENERATOR } from './flags';
import { Frame } from './frame';
import { shielded, state } from './host';
import { spanOf } from './keep';
import { Site } from './site';
import { UNTIMED, type Suspendable } from './untimed';
import { describeArguments } from './values';

/** How a wrapper knows the function that it wraps, should that one turn out to be transformed. */
export interface Wrapped {
  /** Its own name; empty if it has none. */
  name: string;
  isAsync: boolean;
  /** Whether the user chose the span's name. */
  renamed: boolean;
}

/** Opens frames by hand. If the wrapped function enters too, the two share the one frame. */
export class Wrapper {
  private merged: { inner: Site; site: Site } | undefined;

  constructor(
    readonly site: Site,
    private readonly wrapped: Wrapped,
  ) {}

  /** Runs `call` in a frame. With `keep`, the frame gets a span at once, which `call` is given. */
  call<R>(call: (span: Span | undefined) => R, args?: unknown[], keep = false): R {
    const frame = this.site.enter(recorded(args));
    let result: R | undefined;
    let span: Span | undefined;
    if (frame instanceof Frame) {
      // Past the budget `spanOf` gives an ancestor's span, which is not the caller's to change.
      if (keep && spanOf(frame)) span = frame.span;
      state.offer = { wrapper: this, frame };
    }
    try {
      result = call(span);
      // Another function's promise may be shared, so it is replaced only for one who asks for a span.
      const mayReplace = keep || this.wrapped.isAsync;
      if (
        mayReplace &&
        frame instanceof Frame &&
        frame.site === this.site &&
        frame.host.watchable
      ) {
        result = frame.host.watchable(result);
      }
      return result;
    } catch (error) {
      this.site.fail(frame, error);
      throw error;
    } finally {
      state.offer = undefined;
      if (frame instanceof Frame && frame.site === this.site) frame.exit(result);
    }
  }

  /** The frame for reading a generator that was made in `origin`. */
  read(args: unknown[], origin: Context | undefined): Suspendable {
    const frame = this.site.enter(recorded(args), origin) ?? UNTIMED;
    if (frame instanceof Frame) state.offer = { wrapper: this, frame };
    return frame;
  }

  /** Hands `frame` over if `inner`, the first call made in it, is the wrapped function. */
  handOver(frame: Frame, inner: Site, args: unknown[] | undefined): boolean {
    if (state.running !== frame || !this.wraps(inner)) return false;
    if (this.merged?.inner !== inner) {
      const name = this.wrapped.renamed ? this.site.name : inner.name;
      const flags = (inner.isAsync ? ASYNC : 0) | (inner.isGenerator ? GENERATOR : 0);
      this.merged = { inner, site: new Site(inner.file, [name, inner.line, flags]) };
    }
    const { site } = this.merged;
    frame.site = site;
    if (args) frame.args = describeArguments(inner, args);
    shielded('naming a function span', () =>
      frame.span?.updateName(site.name).setAttributes(site.attributes),
    );
    return true;
  }

  private wraps({ name, isAsync }: Site): boolean {
    const own = this.wrapped.name;
    if (own) return name === own || name.endsWith(`.${own}`);
    return name.startsWith('<anonymous>') && isAsync === this.wrapped.isAsync;
  }
}

/** Generated code passes arguments only if it was made to record them. A wrapper has to ask. */
function recorded(args: unknown[] | undefined): unknown[] | undefined {
  return args?.length && state.host?.settings.args ? args : undefined;
}
