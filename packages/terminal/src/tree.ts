import type { SpanRecord } from './record';

/** A span at its place in the tree. */
export interface Row {
  span: SpanRecord;
  parent?: Row;
  depth: number;
  /** The parent's service; for a row at the top, the one in the trace's heading. */
  serviceAbove?: string;
  lastChild: boolean;
  hasChildren: boolean;
  /** It failed with an error that began further down, where the message is shown. */
  passesErrorOn: boolean;
}

function markPassedErrors(rows: readonly Row[]): void {
  for (const { span, parent } of rows) {
    const message = span.failure?.message;
    if (!span.failure) continue;
    let above = parent;
    while (above && !(above.span.failure && above.span.failure.message === message)) {
      above = above.parent;
    }
    if (above) above.passesErrorOn = true;
  }
}

/** Orders spans depth first, siblings by start. A span whose parent is missing stands at the top. */
export function rowsOf(spans: readonly SpanRecord[]): Row[] {
  const byId = new Map<string, SpanRecord>();
  for (const span of spans) {
    // A flush can show a span running before it is shown ended.
    if (span.unfinished !== 'still running' || !byId.has(span.spanId)) byId.set(span.spanId, span);
  }
  const children = new Map<string | undefined, SpanRecord[]>();
  for (const span of [...byId.values()].sort((a, b) => a.startMs - b.startMs)) {
    const key = span.parentId && byId.has(span.parentId) ? span.parentId : undefined;
    const siblings = children.get(key);
    if (siblings) siblings.push(span);
    else children.set(key, [span]);
  }

  // A stack of our own, because a trace can be deeper than what is left of the call stack.
  const rows: Row[] = [];
  const pending: Row[] = [];
  const pushChildren = (parent?: Row): void => {
    const siblings = children.get(parent?.span.spanId) ?? [];
    for (const [index, span] of siblings.toReversed().entries()) {
      pending.push({
        span,
        parent,
        depth: parent ? parent.depth + 1 : 0,
        serviceAbove: (parent?.span ?? siblings[0])?.service,
        lastChild: index === 0,
        hasChildren: children.has(span.spanId),
        passesErrorOn: false,
      });
    }
  };
  pushChildren();
  for (let row = pending.pop(); row; row = pending.pop()) {
    rows.push(row);
    pushChildren(row);
  }
  markPassedErrors(rows);
  return rows;
}

/** How branches are drawn: `step` columns a level, for at most `levels` levels. */
export interface Indent {
  step: number;
  levels: number;
}

/**
 * The branches left of a row's name, and left of the notes below it. A row that is too deep shows
 * its depth as a number in place of the outer branches.
 */
export function branchesOf(row: Row, { step, levels }: Indent): { name: string; note: string } {
  const stem = ({ lastChild }: Row): string => (lastChild ? '' : '│').padEnd(step);
  const below = (row.hasChildren ? '│' : '').padEnd(2);
  if (row.depth === 0) return { name: '', note: below };
  let outer = '';
  for (let above = row.parent, level = 1; above?.parent && level < levels; level++) {
    outer = stem(above) + outer;
    above = above.parent;
  }
  const depth = row.depth > levels ? `…${row.depth} ` : '';
  outer = outer.slice(depth.length);
  const branch = `${(row.lastChild ? '└' : '├').padEnd(step - 1, '─')} `;
  return {
    name: depth + outer + branch,
    note: ' '.repeat(depth.length) + outer + stem(row) + below,
  };
}
