import type { Context, Span } from '@opentelemetry/api';
import { now } from './clock';
import { endFrame } from './end';
import { baseOf, FrameContext, frameOf, inFrame } from './frame-context';
import { state, type Host, type Visit } from './host';
import { checkedIterable, iterateInFrame } from './iterate';
import type { LocalTrace } from './local-trace';
import { changingFrame } from './mute';
import { Pause } from './pause';
import { isForeignThenable, ReturnedThenable } from './returned-thenable';
import type { Scope } from './scope';
import type { Site } from './site';
import type { Tally } from './tally';
import type { Suspendable } from './untimed';

const NativePromise = (async () => {})().constructor as PromiseConstructor;
const toPromise = NativePromise.resolve.bind(NativePromise);

/** One call. It is on the stack from `run` to `leave`, which repeat around each await and yield. */
export class Frame extends FrameContext implements Scope, Suspendable, Visit {
  span: Span | undefined = undefined;
  tallies: Map<Site, Tally> | undefined = undefined;
  admitted = false;
  ended = false;
  end = 0;
  failed = false;
  /** What it threw or returned. Held only until the frame has ended. */
  outcome: unknown = undefined;
  args: string | undefined = undefined;
  /**
   * Its time on top of the stack. The clock is taken off when it gets there and added when it
   * leaves, so this means nothing in between.
   */
  selfMs = 0;
  /** It returned a promise or its span was asked for, so its site must not be muted. */
  needed = false;
  pause: Pause | undefined = undefined;
  outside: unknown = undefined;

  /** The frame below it on the stack, and the context to hand back. Set while it runs. */
  private caller: Frame | undefined = undefined;
  private outer: Context | undefined = undefined;

  constructor(
    public site: Site,
    readonly trace: LocalTrace,
    readonly parent: Scope | undefined,
    readonly base: Context,
    readonly hops: number,
    readonly start: number,
  ) {
    super();
  }

  get frame(): Frame {
    return this;
  }

  get host(): Host {
    return this.trace.host;
  }

  /** Its time on the stack, once it has ended. */
  get busyMs(): number {
    return this.pause ? this.pause.busyMs : this.end - this.start;
  }

  /** This frame and those below it on the stack, with their times brought up to `at` for good. */
  stack(at: number): Frame[] {
    const frames: Frame[] = [this];
    for (let frame = this.caller; frame; frame = frame.caller) frames.push(frame);
    this.selfMs += at;
    for (const { pause } of frames) if (pause) pause.busyMs += at - pause.resumedAt;
    return frames;
  }

  /** Puts the frame on the stack and makes `inner` the active context. */
  run(outer: Context, inner: Context, at: number): void {
    this.host.enter(inner, this);
    const caller = state.running;
    if (caller) caller.selfMs += at;
    this.selfMs -= at;
    this.outer = outer;
    this.caller = caller;
    state.running = this;
  }

  /** Takes the frame off the stack and hands the context back. */
  private leave(outer: Context, at: number): void {
    if (state.running !== this) this.abandonCallees(at);
    changingFrame(at, this.caller, this);
    this.host.leave(state.attached ? this.withAttached(outer) : outer, this);
    this.pop(at);
  }

  private pop(at: number): void {
    const { caller, pause } = this;
    this.selfMs += at;
    if (caller) caller.selfMs -= at;
    if (pause) pause.busyMs += at - pause.resumedAt;
    state.running = caller;
    this.caller = this.outer = undefined;
  }

  /** After a stack overflow, a callee may have had no room left to exit. */
  private abandonCallees(at: number): void {
    for (let callee = state.running; callee && callee !== this; callee = state.running) {
      callee.pop(at);
      callee.outside = undefined;
      if (callee.site.untimed) continue;
      if (this.failed) callee.fail(this.outcome);
      endFrame(callee, at);
    }
  }

  /** A context that the app attached in this call outlasts it, as it does untraced. */
  private withAttached(outer: Context): Context {
    const inner = this.host.active();
    if (this.pause) this.pause.inner = inner === this ? undefined : inner;
    const frame = frameOf(inner);
    if (frame !== this && !frame?.ended) return inner;
    const base = baseOf(inner);
    return base === this.base ? outer : inFrame(frameOf(outer), base);
  }

  /** Before an `await`. */
  awaiting(value?: unknown): unknown {
    // `await` would do the same conversion, but after we left: a lazy query's `then` belongs to us.
    const isObject = (typeof value === 'object' && value !== null) || typeof value === 'function';
    return this.yielding(isObject ? toPromise(value) : value);
  }

  /** Before a `yield`, or an await that the language makes by itself. */
  yielding(value?: unknown): unknown {
    if (this.outer) {
      this.pause ??= new Pause(this, 0);
      this.leave(this.outer, now());
    }
    return value;
  }

  /** After an `await` or `yield`, and wherever one that threw may land. */
  resume(value?: unknown): unknown {
    if (this.outer || this.ended) return value;
    const at = now();
    changingFrame(at, state.running, this);
    const outer = this.host.active();
    // A generator's body sees its reader's baggage and other values, as it does untraced.
    const follows = this.site.isGenerator && this.host.carriesContext;
    const pause = (this.pause ??= new Pause(this, 0));
    pause.resumedAt = at;
    this.run(outer, follows ? inFrame(this, baseOf(outer)) : (pause.inner ?? this), at);
    return value;
  }

  /** Around what an async function returns. */
  returning(value: unknown): unknown {
    return isForeignThenable(value) ? new ReturnedThenable(this, value) : value;
  }

  /** Around the operand of `for await` and `yield*`. */
  iterate(iterable: unknown, source?: string): unknown {
    return iterateInFrame(this, iterable, source);
  }

  /** Around an `await` or `yield` whose value is iterated. */
  iterable(value: unknown): unknown {
    return checkedIterable(value);
  }

  /** Declared after a `using`, whose disposer may be the first to run after an await that threw. */
  resuming(): Disposable {
    return { [Symbol.dispose]: () => void this.resume() };
  }

  /** Declared after an `await using`, so that it is disposed just before that one's await. */
  disposing(): Disposable {
    return {
      [Symbol.dispose]: () => {
        const wasResumed =
          this.pause && this.pause.resumedAt !== this.start && !this.site.isGenerator;
        this.yielding();
        // A resumed function has no caller to hand back to, so the disposer can stay our child.
        if (wasResumed && this.host.carriesContext) this.host.activate(this);
      },
    };
  }

  fail(error: unknown): void {
    this.failed = true;
    this.outcome = error;
  }

  /** EXIT. */
  exit(result?: unknown): void {
    const at = now();
    if (this.outer) this.leave(this.outer, at);
    if (this.ended) return;
    if (!this.failed) {
      this.outcome = result;
      if (typeof result === 'object' && result !== null && this.follow(result, at)) return;
    }
    endFrame(this, at);
  }

  private follow(result: object, at: number): boolean {
    if (this.site.isGenerator) return false;
    if (!ReturnedThenable.is(result) && !this.host.watchPromise?.(result, this)) return false;
    this.needed = true;
    if (!this.ended) {
      this.outcome = undefined;
      this.pause ??= new Pause(this, at - this.start);
    }
    return true;
  }

  /** The promise that the call returned has settled. */
  settle(rejected: boolean, outcome: unknown): void {
    if (this.ended) return;
    this.needed = true;
    this.failed = rejected;
    this.outcome = outcome;
    endFrame(this, now());
  }
}
