import type { Context } from '@opentelemetry/api';
import type { Frame } from './frame';
import { rememberOpen } from './open-traces';

/** What a frame needs once it has left the stack without ending. Most frames never do. */
export class Pause {
  resumedAt: number;
  /** The context in which it left off, if the app attached one. */
  inner: Context | undefined = undefined;
  /** Its neighbours in the trace's list of waiting frames. */
  older: Pause | undefined = undefined;
  newer: Pause | undefined = undefined;

  constructor(
    readonly frame: Frame,
    /** The frame's time on the stack, up to `resumedAt` if it is running. */
    public busyMs: number,
  ) {
    this.resumedAt = frame.start;
    const { trace } = frame;
    if (!trace.sampled || frame.ended) return;
    // Work may arrive after its trace was closed.
    if (!trace.waiting && trace.root?.ended) rememberOpen(trace);
    this.older = trace.waiting;
    if (this.older) this.older.newer = this;
    trace.waiting = this;
  }

  /** Takes the frame off its trace's list. */
  close(): void {
    const { older, newer } = this;
    const { trace } = this.frame;
    if (newer) newer.older = older;
    else if (trace.waiting === this) trace.waiting = older;
    if (older) older.newer = newer;
    this.older = this.newer = undefined;
  }
}
