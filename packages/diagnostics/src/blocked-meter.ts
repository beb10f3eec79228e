// Times each callback, and shares its time out among the frames that ran in it.
import {
  now,
  runningFrame,
  settleOpenCredits,
  type Frame,
  type Meter,
  type Site,
} from '@callspan/runtime';
import { LONG_LAP_MS, ThreadClock } from './blocked-clock';
import type { PromiseOrigin } from './promise-origins';

const MAX_LAPS = 1000;

/** The self time of one function in a stretch. */
export interface Share {
  /** One of its calls. Absent for the time in which no traced function was running. */
  frame: Frame | undefined;
  ms: number;
  /** The part of `ms` in which the thread slept. */
  waitedMs: number;
  /** The muted functions that it called, with the time that such calls usually take. */
  muted: Map<Site, number>;
}

/** A long time in which nothing changed. It may yet turn out to be a GC pause, or an import. */
export interface Lap {
  share: Share;
  from: number;
  to: number;
  ranMs: number;
  waitedMs: number;
  /** The promises that were made last before it and first after it. */
  after: PromiseOrigin | undefined;
  before?: PromiseOrigin;
}

export interface Stretch {
  ms: number;
  shares: Map<Site | undefined, Share>;
  laps: Lap[];
}

export class StretchMeter implements Meter {
  private readonly clock = new ThreadClock();
  private isOpen = false;
  private asideDepth = 0;
  private lapStart = now();
  private ms = 0;
  /** Most callbacks are over before this is needed. */
  private stretch: Stretch | undefined;
  private lastPromise: PromiseOrigin | undefined;

  open(): void {
    this.lap(now());
    this.isOpen = true;
    this.ms = 0;
  }

  /** Returns the stretch, unless it was very short. */
  close(): Stretch | undefined {
    this.lap(now());
    if (this.stretch) settleOpenCredits();
    const { stretch } = this;
    if (stretch) stretch.ms = this.ms;
    this.isOpen = false;
    this.stretch = this.lastPromise = undefined;
    return stretch;
  }

  changing(at: number, muted: readonly Site[]): void {
    if (!this.isOpen || this.asideDepth > 0) return;
    this.lap(at);
    if (!this.stretch || muted.length === 0) return;
    const estimates = this.runningShare().muted;
    for (const site of muted) {
      const calls = site.granted - site.credit;
      if (calls > 0) estimates.set(site, (estimates.get(site) ?? 0) + calls * site.meanSelfMs);
    }
  }

  aside<T>(work: () => T): T {
    if (this.isOpen && this.asideDepth === 0) this.lap(now());
    this.asideDepth++;
    try {
      return work();
    } finally {
      if (--this.asideDepth === 0 && this.isOpen) this.lap(now(), false);
    }
  }

  promiseMade(origin: PromiseOrigin): void {
    if (!this.isOpen) return;
    this.lastPromise = origin;
    const laps = this.stretch?.laps ?? [];
    for (let i = laps.length - 1; i >= 0 && !laps[i]!.before; i--) laps[i]!.before = origin;
  }

  dispose(): void {
    this.isOpen = false;
    this.clock.close();
  }

  private lap(to: number, counts: boolean = this.isOpen && this.asideDepth === 0): void {
    const from = this.lapStart;
    // The runtime may have read its clock before work of ours that has ended since.
    if (to <= from) return;
    this.lapStart = to;
    this.clock.lap(from, to);
    if (!counts) return;
    const { ranMs, waitedMs } = this.clock;
    this.ms += ranMs + waitedMs;
    if (this.ms < LONG_LAP_MS) return;
    const share = this.runningShare();
    share.ms += ranMs + waitedMs;
    share.waitedMs += waitedMs;
    const { laps } = this.stretch!;
    if (to - from >= LONG_LAP_MS && laps.length < MAX_LAPS)
      laps.push({ share, from, to, ranMs, waitedMs, after: this.lastPromise });
  }

  private runningShare(): Share {
    const { shares } = (this.stretch ??= { ms: 0, shares: new Map(), laps: [] });
    const frame = runningFrame();
    let share = shares.get(frame?.site);
    if (!share) shares.set(frame?.site, (share = { frame, ms: 0, waitedMs: 0, muted: new Map() }));
    return share;
  }
}
