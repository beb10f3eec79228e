import type { Row } from './answers';
import { costsOf } from './costs';
import { criticalPath } from './critical-path';
import { exceptionOf, originsOf } from './failures';
import { amountOf, clip, findingOf, foldOf, labelOf, textOf } from './meaning';
import type { Span } from './span';
import { ROUNDING_MS, type TreeNode } from './tree';

const toMicroseconds = (ms: number): number => Math.round(ms * 1000) / 1000;

function failureOf(span: Span): string {
  const { attributes, statusMessage } = span;
  const exception = exceptionOf(span);
  const type = textOf(exception?.['exception.type'] ?? attributes['error.type']);
  const message = textOf(exception?.['exception.message'] ?? statusMessage);
  return [type, message].filter(Boolean).join(': ');
}

/** The rows of a trace that starts at `origin`, from its arranged spans. */
export function rowsOf(nodes: readonly TreeNode[], origin: number): Row[] {
  const costs = costsOf(nodes);
  const path = criticalPath(nodes[0]!);
  const origins = originsOf(nodes);
  const indexes = new Map<TreeNode | undefined, number>(nodes.map((node, index) => [node, index]));
  const since = (time: number): number => toMicroseconds(time - origin);
  const rows = nodes.map((node): Row => {
    const { span } = node;
    const finding = findingOf(span);
    const step = path.get(node);
    const cost = costs.get(node)!;
    const began = origins.get(node);
    const isOrigin = began === node || (span.failed && !!exceptionOf(span));
    return {
      id: span.spanId,
      name: labelOf(span),
      service: clip(span.service),
      kind: span.kind,
      depth: node.depth,
      parent: indexes.get(node.parent) ?? -1,
      below: 0,
      start: since(node.start),
      duration: span.duration,
      self: Math.min(toMicroseconds(cost.self), cost.time),
      busy: amountOf(span, 'callspan.busy_ms'),
      fold: foldOf(span),
      note: clip(finding?.message ?? (span.failed ? failureOf(span) : '')) || undefined,
      mark: finding ? 'finding' : span.failed ? 'error' : undefined,
      isOrigin: isOrigin || !!finding || undefined,
      origin: began === node ? undefined : indexes.get(began),
      critical: step?.own.map(([from, to]) => [since(from), since(to)]),
      criticalWithin: step && [since(step.within[0]), since(step.within[1])],
      shift: Math.abs(node.shift) > ROUNDING_MS ? node.shift : undefined,
      detached: node.detached,
      cutShort: span.attributes['callspan.cut_short'] === true || undefined,
    };
  });
  for (const row of rows.toReversed()) {
    const parent = rows[row.parent];
    if (!parent) continue;
    parent.below += row.below + 1;
    if (parent.markBelow !== 'error')
      parent.markBelow = row.mark ?? row.markBelow ?? parent.markBelow;
  }
  return rows;
}
