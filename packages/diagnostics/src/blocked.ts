import { runInContext } from '@callspan/context';
import { guarded, shielded, warnOnce } from '@callspan/runtime';
import { ROOT_CONTEXT } from '@opentelemetry/api';
import { PerformanceObserver } from 'node:perf_hooks';
import timers from 'node:timers';
import { watchCallbacks } from './blocked-callbacks';
import { detailsOf, discount, explain, type Pause } from './blocked-verdict';
import { durationOption } from './options';
import type { Detector } from './reporter';

const { setTimeout, clearTimeout, setImmediate } = timers;
const PART = 'the blocked detector';
const MAX_PAUSES = 1000;
const MAX_WAITING = 1000;
/** Node loads parts of itself on first use, and tells only which. Bundles such as undici are large. */
const BUILT_IN_MS = 1;
const BUNDLE_MS = 100;

export interface BlockedOptions {
  /** How long one callback may hold the thread. 20 by default. */
  thresholdMs?: number;
}

export const detectBlocked: Detector<BlockedOptions> = (options, report) => {
  const thresholdMs = durationOption('thresholdMs', options.thresholdMs, 20);
  /** Node tells of a GC pause a turn of the loop later, so verdicts wait until then. */
  const waiting: (() => void)[] = [];
  let pauses: Pause[] = [];
  let timer: NodeJS.Timeout | undefined;

  const notePauses = (entries: Pause[]): void => {
    pauses = [...pauses, ...entries].slice(-MAX_PAUSES);
  };
  const collector = new PerformanceObserver((list) => notePauses(list.getEntries()));
  collector.observe({ entryTypes: ['gc'] });

  function judgeWaiting(): void {
    timer = undefined;
    notePauses(collector.takeRecords());
    for (const judge of waiting.splice(0)) guarded(PART, judge);
  }

  function judgeSoon(): void {
    const afterThisTurn = (): void => void shielded(PART, () => setImmediate(judgeWaiting));
    timer ??= shielded(PART, () => runInContext(ROOT_CONTEXT, () => setTimeout(afterThisTurn, 1)));
    timer?.unref();
  }

  const stopWatching = watchCallbacks((stretch, callback, newBuiltIns) => {
    let allowedMs = thresholdMs;
    for (const name of newBuiltIns) allowedMs += name.includes('deps/') ? BUNDLE_MS : BUILT_IN_MS;
    if (stretch.ms <= allowedMs) return;
    if (waiting.length >= MAX_WAITING) {
      return warnOnce(
        'blocked full',
        `over ${MAX_WAITING} callbacks blocked in one turn of the event loop, and the rest are not counted. Raise the threshold.`,
      );
    }
    const details = detailsOf(callback);
    waiting.push(() => {
      discount(stretch, pauses);
      const sighting = stretch.ms > allowedMs && explain(stretch, callback, details);
      if (sighting) report(sighting);
    });
    judgeSoon();
  });

  return () => {
    stopWatching();
    clearTimeout(timer);
    judgeWaiting();
    collector.disconnect();
  };
};
