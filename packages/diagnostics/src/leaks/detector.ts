import { beforeEnd, guarded, shielded } from '@callspan/runtime';
import timers from 'node:timers';
import type { Finding } from '../finding';
import { durationOption, type Pattern } from '../options';
import type { Detector } from '../reporter';
import { isInternal } from '../stacks';
import { hasCallbacksToCome, isDueSoon, isServing, watchWaits } from './finished';
import { RequestLeaks } from './requests';
import { clock, type Resource, type ResourceType } from './resource';
import { ignoreOption } from './track';
import { Watch } from './watch';

const { setInterval, clearInterval } = timers;

export interface LeaksOptions {
  /** How long something may outlast the program's work, or its request. 2,000 by default. */
  timeoutMs?: number;
  /** Leaves out a leak if one of these is found in its description or in a `function file:line` of its stack. */
  ignore?: readonly Pattern[];
}

const CURES: Record<ResourceType, string> = {
  timer: 'Clear it',
  socket: 'End or destroy it, or close the client that it belongs to,',
  server: 'Close it',
  'child process': 'Wait for it or kill it',
  worker: 'Terminate it',
  watcher: 'Close it',
};

export const detectLeaks: Detector<LeaksOptions> = (options, report) => {
  const timeoutMs = durationOption('timeoutMs', options.timeoutMs, 2000);
  const isIgnored = ignoreOption(options.ignore);
  const requests = new RequestLeaks();
  const watch = new Watch((resource) => (requests.note(resource), true));
  const waits = watchWaits();
  const judged = new WeakSet<Resource>();
  const heldOpenBy = new Map<Resource, Finding>();
  let busyAt = clock();
  let hasServed = false;

  function blame(resource: Resource, message: string, when: string): Finding | undefined {
    const { type, lines, context, createdAt } = resource;
    judged.add(resource);
    resource.context = undefined;
    if (lines.every(isInternal) || isIgnored(resource)) return undefined;
    const fix = `${CURES[type]} ${when}`;
    return report({ message, fix, lines, context, details: { type, createdAt } });
  }

  function checkRequests(holding: readonly Resource[]): void {
    const fresh = holding.filter((it) => !judged.has(it));
    for (const leak of requests.leaksAmong(fresh, timeoutMs)) {
      const message = `request after request leaves this ${leak.description} open`;
      blame(leak, message, 'when the response closes, or share one between requests.');
    }
  }

  function checkProgram(holding: readonly Resource[], patienceMs: number): void {
    const isWaiting = waits.isUserWaiting();
    const serves = isServing(holding);
    hasServed ||= serves;
    if (serves || isWaiting || hasCallbacksToCome(holding)) return void (busyAt = clock());
    if (clock() - busyAt < patienceMs) return;
    for (const leak of holding) {
      if (judged.has(leak) || isDueSoon(leak)) continue;
      const message = `the program has finished, but this ${leak.description} keeps it alive`;
      const finding = blame(leak, message, 'when the work is done, or call unref() on it.');
      if (finding) heldOpenBy.set(leak, finding);
    }
  }

  const everyMs = Math.max(5, Math.min(timeoutMs / 4, 250));
  let tickedAt = clock();
  const tick = (): void =>
    guarded('the leaks detector', () => {
      // A tick is late when the program has been computing, which is not idling.
      busyAt += Math.max(0, clock() - tickedAt - 2 * everyMs);
      const holding = watch.holding();
      checkRequests(holding);
      checkProgram(holding, timeoutMs);
      tickedAt = clock();
    });
  const timer = shielded('the leaks detector', () => setInterval(tick, everyMs).unref());
  // A program that exits was not held open. A script that a signal ends may have been.
  const forget = beforeEnd(() => {
    if (hasServed || Reflect.get(process, '_exiting')) return;
    guarded('the leaks detector', () => checkProgram(watch.holding(), 0));
  });
  return () => {
    forget();
    clearInterval(timer);
    watch.stop();
    waits.stop();
    requests.stop();
    const holding = watch.holding();
    checkRequests(holding);
    // The program has closed it after all, so it had not finished.
    for (const [resource, finding] of heldOpenBy)
      if (!holding.includes(resource)) report.withdraw?.(finding);
  };
};
