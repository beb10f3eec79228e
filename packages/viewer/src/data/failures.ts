// One error fails many spans on its way up. This finds where each began.
import { textOf } from './meaning';
import type { Attributes, Span } from './span';
import type { TreeNode } from './tree';

export const exceptionOf = ({ events }: Span): Attributes | undefined =>
  events.findLast((event) => event.name === 'exception')?.attributes;

/** Whether `span` threw an error of its own, not that of `below` again or wrapped. */
function threwAnew(span: Span, below: Span): boolean {
  const own = exceptionOf(span);
  if (!own) return false;
  const earlier = textOf(exceptionOf(below)?.['exception.message'] ?? below.statusMessage);
  const texts = [own['exception.message'], own['exception.stacktrace']];
  return !earlier || !texts.some((text) => textOf(text).includes(earlier));
}

/** Of two failures, a child's is the likelier cause, and then the later one. */
function isLikelier(node: TreeNode, other: TreeNode): boolean {
  return node.span.failed === other.span.failed ? node.end >= other.end : node.span.failed;
}

/**
 * For each failed span, the one in which its error began, which may be itself. The spans between
 * them need not have failed: a handler catches an error, and its request fails by the status.
 */
export function originsOf(nodes: readonly TreeNode[]): Map<TreeNode, TreeNode> {
  const origins = new Map<TreeNode, TreeNode>();
  const leads = new Map<TreeNode, { child: TreeNode; origin: TreeNode }>();
  for (const node of nodes.toReversed()) {
    let origin = leads.get(node)?.origin;
    if (node.span.failed) {
      if (!origin || threwAnew(node.span, origin.span)) origin = node;
      origins.set(node, origin);
    }
    if (!origin || !node.parent) continue;
    const rival = leads.get(node.parent)?.child;
    if (!rival || isLikelier(node, rival)) leads.set(node.parent, { child: node, origin });
  }
  return origins;
}
