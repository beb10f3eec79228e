import type { Site } from './site';

/** In `full`, the calls of one function under one parent, added up. */
export class Tally {
  calls = 0;
  /** How many of the calls were muted, so that their time is an estimate. */
  untimed = 0;
  totalMs = 0;
  first = Infinity;
  last = -Infinity;
  /** How many calls got a span of their own. */
  kept = 0;

  constructor(readonly site: Site) {}

  add(calls: number, totalMs: number, first: number, last: number): void {
    this.calls += calls;
    this.totalMs += totalMs;

    if (first < this.first) this.first = first;
    if (last > this.last) this.last = last;
  }

  clear(): void {
    this.calls = this.untimed = this.totalMs = 0;
    this.first = Infinity;
    this.last = -Infinity;
  }
}

export function tallyIn(tallies: Map<Site, Tally>, site: Site): Tally {
  let tally = tallies.get(site);
  if (!tally) tallies.set(site, (tally = new Tally(site)));
  return tally;
}
