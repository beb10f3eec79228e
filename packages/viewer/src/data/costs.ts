// What each span of a trace cost, with no stretch of time counted twice.
import { foldOf, siteOf } from './meaning';
import type { TreeNode } from './tree';

/** Bounds the search for the folded function that called another. */
const MAX_FOLDS_COMPARED = 100;

export interface Cost {
  site: string;
  calls: number;
  /** The time of its calls together. */
  time: number;
  /** The part of that in which no child was under way. */
  self: number;
  /** The part that is not already in the time of an ancestor that is the same function. */
  total: number;
}

/** How much of `parent` the children cover. They are in the order of their start. */
function covered(parent: TreeNode, children: readonly TreeNode[]): number {
  let [sum, cursor] = [0, parent.start];
  for (const child of children) {
    const [start, end] = [Math.max(child.start, cursor), Math.min(child.end, parent.end)];
    if (end <= start) continue;
    sum += end - start;
    cursor = end;
  }
  return sum;
}

export function costsOf(nodes: readonly TreeNode[]): Map<TreeNode, Cost> {
  const costs = new Map<TreeNode, Cost>();
  const callees = new Map<string, Set<string>>();
  const recursive = new Set<string>();
  const ancestors: { site: string; outerEnd: number }[] = [];
  // For each function, when the last of its calls among the ancestors ends.
  const ends = new Map<string, number>();
  for (const node of nodes) {
    for (const left of ancestors.splice(node.depth).reverse()) ends.set(left.site, left.outerEnd);
    const site = siteOf(node.span);
    const { calls, total: time } = foldOf(node.span) ?? { calls: 1, total: node.span.duration };
    const outerEnd = ends.get(site) ?? 0;
    const isInner = node.start < outerEnd;
    // A function that schedules itself is its own descendant too, but goes on after its caller.
    const total = isInner ? Math.max(0, node.end - outerEnd) : time;
    if (isInner) recursive.add(site);
    const caller = ancestors.at(-1)?.site;
    if (caller) callees.set(caller, (callees.get(caller) ?? new Set<string>()).add(site));
    costs.set(node, { site, calls, time, self: time, total });
    ancestors.push({ site, outerEnd });
    ends.set(site, Math.max(outerEnd, node.end));
  }
  // The total of folded recursive calls has the inner ones in it more than once.
  for (const [node, cost] of costs) {
    if (!recursive.has(cost.site)) continue;
    cost.self = cost.time = Math.min(cost.time, node.span.duration);
    cost.total = Math.min(cost.total, cost.time);
  }

  for (const [node, cost] of costs) {
    if (node.children.length === 0) continue;
    const folds = node.children.filter((child) => foldOf(child.span));
    let foldedTime = 0;
    // What a folded call calls is folded beside it. The calls that are spans show who calls whom.
    for (const [index, fold] of folds.entries()) {
      const { site, time } = costs.get(fold)!;
      const caller = folds
        .slice(Math.max(0, index - MAX_FOLDS_COMPARED), index)
        .findLast(
          (other) => other.end >= fold.end && callees.get(costs.get(other)!.site)?.has(site),
        );
      if (caller) costs.get(caller)!.self -= time;
      else foldedTime += time;
    }
    const single = node.children.filter((child) => !foldOf(child.span));
    cost.self -= Math.min(covered(node, node.children), covered(node, single) + foldedTime);
  }
  for (const cost of costs.values()) cost.self = Math.max(0, cost.self);
  return costs;
}
