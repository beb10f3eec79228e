// Arranges a trace's spans as a tree. Nothing here recurses: a trace may be as deep as it is long.
import type { Span } from './span';

/** Clocks of one machine differ by this much, because SDKs start from a whole millisecond. */
export const ROUNDING_MS = 2;

export interface TreeNode {
  span: Span;
  parent?: TreeNode;
  children: TreeNode[];
  depth: number;
  /** Milliseconds since 1970, on the clock of the root. */
  start: number;
  end: number;
  /** How far the span was moved to make up for its service's clock. */
  shift: number;
  /** Why a span that names a parent stands at the top. */
  detached?: 'missing' | 'cycle';
}

function cutCycles(nodes: Iterable<TreeNode>): void {
  const reachedFrom = new Map<TreeNode, TreeNode>();
  for (const first of nodes) {
    let node: TreeNode | undefined = first;
    for (; node && !reachedFrom.has(node); node = node.parent) reachedFrom.set(node, first);
    if (!node?.parent || reachedFrom.get(node) !== first) continue;
    let earliest = node;
    for (let other = node.parent; other !== node; other = other.parent!)
      if (other.start < earliest.start) earliest = other;
    earliest.parent = undefined;
    earliest.detached = 'cycle';
  }
}

/** Moves a span from another process only if its times cannot be true. */
function shiftOf({ span }: TreeNode, parent: TreeNode): number {
  const isSameService = span.service === parent.span.service;
  const inherited = isSameService ? parent.shift : 0;
  if (isSameService && span.kind !== 'server' && span.kind !== 'consumer') return inherited;
  const start = span.start + inherited;
  const early = parent.start - start;
  const isCall = parent.span.kind === 'client' && span.kind === 'server';
  const isAfterAnswer = isCall && !parent.span.failed && start > parent.end + ROUNDING_MS;
  if (early <= 0 && !isAfterAnswer) return inherited;
  const isRounding = early > 0 && early <= ROUNDING_MS;
  const travel = isCall && !isRounding ? Math.max(0, parent.span.duration - span.duration) / 2 : 0;
  return parent.start + travel - span.start;
}

/** Every span once, each parent before its children, and siblings by their start. */
export function arrange(spans: Iterable<Span>): TreeNode[] {
  const byId = new Map<string, TreeNode>();
  for (const span of spans)
    byId.set(span.spanId, { span, children: [], depth: 0, start: span.start, end: 0, shift: 0 });
  for (const node of byId.values()) {
    if (node.span.parentId === undefined) continue;
    node.parent = byId.get(node.span.parentId);
    if (!node.parent) node.detached = 'missing';
  }
  cutCycles(byId.values());
  const pending: TreeNode[] = [];
  for (const node of byId.values()) (node.parent?.children ?? pending).push(node);
  pending.sort((a, b) => Number(!!b.detached) - Number(!!a.detached) || b.start - a.start);

  const ordered: TreeNode[] = [];
  for (let node = pending.pop(); node; node = pending.pop()) {
    ordered.push(node);
    node.end = node.start + node.span.duration;
    for (const child of node.children) {
      child.depth = node.depth + 1;
      child.shift = shiftOf(child, node);
      child.start += child.shift;
    }
    node.children.sort((a, b) => a.start - b.start);
    for (const child of node.children.toReversed()) pending.push(child);
  }
  return ordered;
}
