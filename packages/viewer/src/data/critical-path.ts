import { findingOf, foldOf } from './meaning';
import { ROUNDING_MS, type TreeNode } from './tree';

export type Interval = [from: number, to: number];

export interface Step {
  /** When the root was waiting for this span. */
  within: Interval;
  /** The stretches of that in which it was not waiting for a child in turn. */
  own: Interval[];
}

/** Times are rounded to microseconds, so a call may seem to end just after the next one starts. */
const SLACK_MS = 0.01;

function mayHoldUp(child: TreeNode, parent: TreeNode): boolean {
  if (findingOf(child.span)) return false;
  // A folded span that is mostly gaps would hide the calls that fill them.
  if ((foldOf(child.span)?.total ?? Infinity) < child.span.duration / 2) return false;
  // Work that goes on long after its parent was not waited for, unless it is a request's handler.
  const isHandler = parent.span.kind !== 'internal' && parent.children.length === 1;
  return isHandler || child.end - parent.end <= Math.max(ROUNDING_MS, parent.span.duration / 10);
}

/** The spans that the root waited for. From each one's end, it goes to the child that ended last. */
export function criticalPath(root: TreeNode): Map<TreeNode, Step> {
  const path = new Map<TreeNode, Step>();
  const pending: [TreeNode, ...Interval][] = [[root, root.start, root.end]];
  for (let next = pending.pop(); next; next = pending.pop()) {
    const [node, from, to] = next;
    const own: Interval[] = [];
    let cursor = to;
    const waitedFor = node.children.filter((child) => mayHoldUp(child, node));
    for (const child of waitedFor.sort((a, b) => b.end - a.end)) {
      if (Math.min(child.end, to) > cursor + SLACK_MS) continue;
      const [start, end] = [Math.max(child.start, from), Math.min(child.end, cursor)];
      if (end <= start) continue;
      if (end < cursor) own.push([end, cursor]);
      pending.push([child, start, end]);
      cursor = start;
    }
    if (from < cursor) own.push([from, cursor]);
    path.set(node, { within: [from, to], own: own.reverse() });
  }
  return path;
}
