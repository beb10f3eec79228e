import { printable, shielded } from '@callspan/runtime';
import { AsyncLocalStorage } from 'node:async_hooks';
import timers from 'node:timers';
import type { SourceFrame } from '../finding';
import { durationOption, patternsOption, type Pattern } from '../options';
import { toFrames } from '../stacks';
import { placeText } from '../text';
import type { Resource, ResourceType } from './resource';
import { Watch } from './watch';

// Taken now, before a test can install fake ones.
const { setTimeout } = timers;
const POLL_MS = 5;
const SHOWN_FRAMES = 4;

/** Something that is open and keeps the process alive. */
export interface Leak {
  type: ResourceType;
  /** Such as "interval of 1000 ms" or "server on port 3000". */
  description: string;
  /** In milliseconds since the epoch. */
  createdAt: number;
  /** Where it was made, innermost first. */
  frames: SourceFrame[];
}

export interface LeakOptions {
  /** Leaves out a leak if one of these is found in its description or in a `function file:line` of its stack. */
  ignore?: readonly Pattern[];
  /** How long anything but a timer gets to finish closing. 500 by default. */
  graceMs?: number;
}

export interface LeakTracker {
  /** What has been opened since the start, and keeps the process alive right now. */
  keepingAlive(): Leak[];
  /** The same as text. */
  report(): string;
  /** Stops tracking, and resolves to what is left open. */
  stop(): Promise<Leak[]>;
}

function toLeak({ type, description, createdAt, lines }: Resource): Leak {
  return { type, description, createdAt, frames: toFrames(lines) };
}

/** Returns a test of whether the `ignore` option covers a resource. */
export function ignoreOption(ignore: unknown): (resource: Resource) => boolean {
  const matches = patternsOption('ignore', ignore);
  return ({ description, lines }) =>
    matches(description) ||
    toFrames(lines).some((frame) => matches(`${frame.function ?? ''} ${frame.file}:${frame.line}`));
}

export function leakText({ description, frames }: Leak): string {
  const places = frames.slice(0, SHOWN_FRAMES).map((frame) => {
    const place = placeText(frame);
    return `    at ${frame.function ? `${printable(frame.function)} (${place})` : place}`;
  });
  return [`  ${printable(description)}`, ...places].join('\n');
}

/** `isWanted` is asked as a resource is made, and `isExcused` when it is found open. */
export function startTracker(
  options: LeakOptions,
  isWanted?: () => boolean,
  isExcused?: (resource: Resource) => boolean,
): LeakTracker {
  const isIgnored = ignoreOption(options.ignore);
  const graceMs = durationOption('graceMs', options.graceMs, 500);
  const watch = new Watch(isWanted);
  const left = (): Resource[] => watch.holding().filter((it) => !isExcused?.(it) && !isIgnored(it));
  const keepingAlive = (): Leak[] => left().map(toLeak);
  return {
    keepingAlive,
    report() {
      const leaks = keepingAlive();
      if (leaks.length === 0) return 'Nothing that was tracked keeps the process alive.';
      return ['The process is kept alive by:', ...leaks.map(leakText)].join('\n');
    },
    async stop() {
      watch.stop();
      // Clearing a timer takes no time, so one that fires during the wait is still a leak.
      const pending = keepingAlive().filter(({ type }) => type === 'timer');
      const closing = (): Resource[] => left().filter(({ type }) => type !== 'timer');
      for (let waitedMs = 0; waitedMs < graceMs && closing().length > 0; waitedMs += POLL_MS)
        await new Promise((resolve) => shielded('waiting', () => setTimeout(resolve, POLL_MS)));
      return [...pending, ...closing().map(toLeak)].sort((a, b) => a.createdAt - b.createdAt);
    },
  };
}

/**
 * Tracks all that the process opens from now on. Start it first, to learn why a program does not end.
 *
 * @example
 * const tracker = startLeakTracker({ ignore: ['metrics.js'] });
 * await main();
 * console.error(tracker.report());
 */
export function startLeakTracker(options: LeakOptions = {}): LeakTracker {
  return startTracker(options);
}

/** The calls of `trackLeaks` that the running code descends from. */
const scopes = new AsyncLocalStorage<readonly object[]>();
const running = new Set<object>();

/**
 * Runs `fn`, and gives its result with what it left open. Calls that overlap see only their own.
 *
 * @example
 * const { result, leaks } = await trackLeaks(() => importOrders(file));
 * assert.deepEqual(leaks, []);
 */
export async function trackLeaks<R>(
  fn: () => R,
  options: LeakOptions = {},
): Promise<{ result: Awaited<R>; leaks: Leak[] }> {
  if (typeof fn !== 'function') throw new TypeError('callspan: trackLeaks(fn) needs a function.');
  const scope = {};
  const outer = (scopes.getStore() ?? []).filter((it) => running.has(it));
  let hasFailed = false;
  const isInside = (): boolean => scopes.getStore()?.includes(scope) ?? false;
  const tracker = startTracker(options, isInside, () => hasFailed);
  running.add(scope);
  try {
    const result = await scopes.run([...outer, scope], fn);
    return { result, leaks: await tracker.stop() };
  } catch (error) {
    hasFailed = true;
    await tracker.stop();
    throw error;
  } finally {
    running.delete(scope);
    if (running.size === 0) scopes.disable();
  }
}
