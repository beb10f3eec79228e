// Follows the async path: each async resource knows the stacks and checkpoints that led to it.
import { hiddenField } from '@callspan/patch';
import { isOwnWork, shielded } from '@callspan/runtime';
import { createHook, executionAsyncResource } from 'node:async_hooks';
import { captureStack, isUsers, linesOf, type StackLine } from '../stacks';
import type { Mark } from './marks';

const DEPTH = 24;
const KEPT_HOPS = 12;
const MAX_PARSED = 1000;

/** A place at which the user's code started something async. */
export interface Hop {
  readonly type: string;
  readonly lines: readonly StackLine[];
  readonly older: Hop | undefined;
  readonly length: number;
}

export interface Position {
  readonly hop?: Hop;
  readonly mark?: Mark;
}

const NOWHERE: Position = {};
const positions = hiddenField<Position>();
const parsed = new Map<unknown, readonly StackLine[]>();

export function position(): Position {
  return positions.get(executionAsyncResource()) ?? NOWHERE;
}

/** Holds for the rest of this callback, and for all that it starts. */
export function moveTo(next: Position): void {
  positions.set(executionAsyncResource(), next);
}

/** Read at once: until then a stack holds on to the functions and objects of its calls. */
export function linesAbove(above: (...args: never[]) => unknown): readonly StackLine[] {
  const captured = captureStack(above, DEPTH);
  return shielded('reading a stack', () => parse(captured.stack)) ?? [];
}

function parse(stack: unknown): readonly StackLine[] {
  let lines = parsed.get(stack);
  if (!lines) {
    lines = linesOf({ stack }).filter((line) => !line.isAwaiting);
    // What lies below a bound function belongs to another path.
    const bound = lines.findIndex((line) => line.function?.endsWith('.runInAsyncScope'));
    if (bound >= 0) lines = lines.slice(0, bound);
    if (!lines.some(isUsers)) lines = [];
    if (parsed.size >= MAX_PARSED) parsed.clear();
    parsed.set(stack, lines);
  }
  return lines;
}

/** Newest first. */
export function hopsFrom(newest: Hop | undefined): Hop[] {
  const hops: Hop[] = [];
  for (let hop = newest; hop; hop = hop.older) hops.push(hop);
  return hops;
}

export function hopAfter(older: Hop | undefined, type: string, lines: readonly StackLine[]): Hop {
  if (older && older.length >= 2 * KEPT_HOPS) {
    older = hopsFrom(older)
      .slice(0, KEPT_HOPS)
      .reduceRight<Hop | undefined>((copy, hop) => hopAfter(copy, hop.type, hop.lines), undefined);
  }
  return { type, lines, older, length: (older?.length ?? 0) + 1 };
}

function init(_id: number, type: string, _trigger: number, resource: object): void {
  // An error in an async hook ends the process, and near the end of the stack any call can throw.
  try {
    const from = position();
    positions.set(resource, from);
    const lines = isOwnWork() ? [] : linesAbove(init);
    if (lines.length === 0) return;
    const hop = hopAfter(from.hop, type, lines);
    positions.set(resource, { hop, mark: from.mark });
    if (from.mark) from.mark.latest = hop;
  } catch {
    // The resource goes without its stack.
  }
}

const hook = createHook({ init });
let followers = 0;

/** Returns a function that stops following. The hook goes with the last follower. */
export function followPaths(): () => void {
  if (followers++ === 0) hook.enable();
  return () => {
    if (--followers > 0) return;
    hook.disable();
    parsed.clear();
  };
}
