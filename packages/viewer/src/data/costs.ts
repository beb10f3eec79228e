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
  /** Whether an ancestor is a call of the same function, whose time already holds this one's. */
  isInnerCall: boolean;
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
  const ancestors: Cost[] = [];
  const open = new Set<string>();
  for (const node of nodes) {
    for (const left of ancestors.splice(node.depth)) if (!left.isInnerCall) open.delete(left.site);
    const site = siteOf(node.span);
    const { calls, total } = foldOf(node.span) ?? { calls: 1, total: node.span.duration };
    const cost = { site, calls, time: total, self: total, isInnerCall: open.has(site) };
    if (cost.isInnerCall) recursive.add(site);
    const caller = ancestors.at(-1)?.site;
    if (caller) callees.set(caller, (callees.get(caller) ?? new Set<string>()).add(site));
    costs.set(node, cost);
    ancestors.push(cost);
    open.add(site);
  }
  // The total of folded recursive calls has the inner ones in it more than once.
  for (const [node, cost] of costs)
    if (recursive.has(cost.site)) cost.self = cost.time = Math.min(cost.time, node.span.duration);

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
