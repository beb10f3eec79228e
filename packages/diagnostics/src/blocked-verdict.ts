// Decides whether a long stretch is the app's doing, and which function to name.
import { roundMs, unmute, type Frame, type Site } from '@callspan/runtime';
import type { Callback, Scheduling } from './blocked-callbacks';
import type { Share, Stretch } from './blocked-meter';
import type { Finding } from './finding';
import { linesOfOrigin, originOf, type PromiseOrigin } from './promise-origins';
import type { Sighting } from './reporter';
import { isInternal, isUsers, linesOf, type StackLine } from './stacks';

const MAX_CALLERS = 10;
const MAX_SUSPECTS = 5;
const MAX_DETAIL_LENGTH = 100;
const RETIMED_CALLS = 10_000;
const START_UP_S = 10;
const LOADER = /^node:internal\/(modules\/|process\/esm_loader)/;

export interface Pause {
  startTime: number;
  duration: number;
}

/** Takes GC pauses and the synchronous part of `import()` out of the stretch. */
export function discount(stretch: Stretch, pauses: readonly Pause[]): void {
  for (const { share, from, to, ranMs, waitedMs, after, before } of stretch.laps.splice(0)) {
    let pausedMs = 0;
    for (const { startTime, duration } of pauses)
      pausedMs += Math.max(0, Math.min(to, startTime + duration) - Math.max(from, startTime));
    if (isLoaders(after) && isLoaders(before)) pausedMs = to - from;
    const unwaitedMs = Math.min(waitedMs, pausedMs);
    const lessMs = unwaitedMs + ranMs * Math.min(1, pausedMs / (to - from));
    share.waitedMs -= unwaitedMs;
    share.ms -= lessMs;
    stretch.ms -= lessMs;
  }
}

/** Whether Node's module loader made the promise. */
function isLoaders(origin: PromiseOrigin | undefined): boolean {
  if (!origin) return false;
  const lines = linesOfOrigin(origin).filter((line) => line.file && !line.isAwaiting);
  const first = lines.find((line) => !isInternal(line) || LOADER.test(line.file!));
  return first !== undefined && isInternal(first);
}

/** Where it was scheduled; or, if Node did that, where the app set it going. */
function scheduledAt(scheduling: Scheduling | undefined): StackLine[] {
  for (let link = scheduling; link?.stack; link = link.cause) {
    const lines = linesOf(link.stack);
    if (!lines.every(isInternal)) return lines;
  }
  return [];
}

const lineOf = ({ name, file, line }: Site): StackLine => ({
  function: name,
  file,
  line,
  column: 1,
  isAwaiting: false,
});

function callersOf(frame: Frame | undefined): StackLine[] {
  const lines: StackLine[] = [];
  for (let scope: Frame['parent'] = frame; scope && lines.length < MAX_CALLERS;) {
    if ('site' in scope) lines.push(lineOf((scope as Frame).site));
    scope = scope.parent;
  }
  return lines.filter((line) => line.file);
}

const largest = <T>(items: Iterable<T>, size: (item: T) => number): T | undefined =>
  [...items].toSorted((a, b) => size(b) - size(a))[0];

/** A muted function is to blame if its usual time, over all its calls, explains the share. */
function amongMuted(share: Share): { hot?: Site; suspects: Site[] } {
  const [hot, ms = 0] = largest(share.muted, ([, estimate]) => estimate) ?? [];
  if (ms >= share.ms / 2) return { hot, suspects: [] };
  // One of them may have been slow for once. Next time the frames will tell.
  const suspects = [...share.muted.keys()];
  for (const site of suspects) unmute(site, RETIMED_CALLS);
  return { suspects: suspects.slice(0, MAX_SUSPECTS) };
}

/** Only Node's own resources are read: another's properties could be getters. */
export function detailsOf({ resource, scheduling }: Callback): Finding['details'] {
  const type = scheduling?.type ?? resource.constructor?.name ?? 'unknown';
  const field = (name: string): unknown => Object.getOwnPropertyDescriptor(resource, name)?.value;
  const callback = field('_onTimeout') ?? field('_onImmediate') ?? field('callback');
  const name: unknown = typeof callback === 'function' && callback.name;
  const delayMs = field('_idleTimeout');
  return {
    type: type.slice(0, MAX_DETAIL_LENGTH),
    ...(typeof name === 'string' && name && { callback: name.slice(0, MAX_DETAIL_LENGTH) }),
    ...(typeof delayMs === 'number' && delayMs >= 0 && { delayMs }),
  };
}

export function explain(
  stretch: Stretch,
  callback: Callback,
  details: Finding['details'],
): Sighting | undefined {
  const share = largest(stretch.shares.values(), ({ ms }) => ms)!;
  const origin = originOf(callback.resource);
  const isPromise = callback.resource instanceof Promise || details.type === 'PROMISE';
  if (isPromise && (!origin || isLoaders(origin))) return undefined;
  const scheduled = origin ? linesOfOrigin(origin) : scheduledAt(callback.scheduling);
  const { hot, suspects } = amongMuted(share);
  const site = hot ?? share.frame?.site;
  if (!site && isSetUp(scheduled, callback, isPromise)) return undefined;

  const calls = [...(hot ? [lineOf(hot)] : []), ...callersOf(share.frame)];
  const isWait = share.waitedMs > share.ms / 2;
  const spent = `${Math.round(share.ms)} ms of it ${isWait ? 'waiting ' : ''}`;
  const name = site?.name ?? (details.callback as string | undefined);
  return {
    message:
      `a callback (${details.type}) blocked the event loop for ${Math.round(stretch.ms)} ms` +
      (site ? `, ${spent}in ${site.name}${hot ? ', over many calls' : ''}` : ''),
    lines: calls.length > 0 ? calls : scheduled,
    related: [
      { label: 'or in one of these, which it called untimed', lines: suspects.map(lineOf) },
      { label: 'the callback was scheduled', lines: calls.length > 0 ? scheduled : [] },
    ],
    context: share.frame ?? callback.context,
    request: callback.request,
    function: name,
    fix: isWait
      ? 'Use the asynchronous form of the call that waits, and await it.'
      : 'Use an asynchronous form of the work, move it to a worker thread, or split it up with `await setImmediate()` from node:timers/promises.',
    details: {
      ...details,
      durationMs: roundMs(stretch.ms),
      ...(site && { selfMs: roundMs(share.ms) }),
    },
  };
}

/** Node compiling a parser for itself, or a framework its routes: nothing that the app can change. */
function isSetUp(scheduled: StackLine[], callback: Callback, isPromise: boolean): boolean {
  const scheduler = scheduled.find((line) => !isInternal(line) && !line.isAwaiting);
  if (!scheduler) return isPromise;
  return !isUsers(scheduler) && !callback.request && process.uptime() < START_UP_S;
}
