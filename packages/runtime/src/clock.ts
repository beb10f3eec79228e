import type { HrTime } from '@opentelemetry/api';

// Taken at load, so that an app's fake timers do not move our clocks.
const wallClock = Date.now;

const { process } = globalThis as {
  process?: { hrtime?: () => [number, number]; versions?: { node?: string } };
};
const standard = typeof performance === 'object' ? performance.now.bind(performance) : wallClock;

/** The same clock as `performance.now`, which in Node spends a third of its time checking `this`. */
function direct(hrtime: () => [number, number]): () => number {
  const [firstSecond] = hrtime();
  let zero = 0;
  const read = (): number => {
    const time = hrtime();
    return (time[0] - firstSecond) * 1e3 + time[1] * 1e-6 - zero;
  };
  // The smallest gap is that of the try that was not interrupted.
  zero = Math.min(...[0, 0, 0, 0, 0].map(() => -standard() + read()));
  return read;
}

/** Monotonic milliseconds. */
export const now: () => number =
  process?.versions?.node && process.hrtime ? direct(process.hrtime) : standard;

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
