import type { HrTime } from '@opentelemetry/api';

// Taken at load, so that an app's fake timers do not move our clocks.
const wallClock = Date.now;

/** Monotonic milliseconds. */
export const now: () => number =
  typeof performance === 'object' ? performance.now.bind(performance) : wallClock;

const DRIFT_LIMIT_MS = 5;
let epoch = typeof performance === 'object' ? performance.timeOrigin || 0 : 0;

/**
 * The wall time at which `now()` was zero. The two clocks drift apart, and by hours when a machine
 * sleeps, so each trace asks once and keeps the answer.
 */
export function currentEpoch(): number {
  const measured = wallClock() + 0.5 - now();
  if (Math.abs(measured - epoch) > DRIFT_LIMIT_MS) epoch = measured;
  return epoch;
}

export function toHrTime(epochMs: number, reading: number): HrTime {
  const wholeSeconds = Math.floor(epochMs / 1000);
  const nanos = Math.round((epochMs - wholeSeconds * 1000 + reading) * 1e6);
  return [wholeSeconds + Math.floor(nanos / 1e9), nanos % 1e9];
}

/** Rounds to the microsecond, for attributes. */
export function roundMs(ms: number): number {
  return Math.round(ms * 1000) / 1000;
}
