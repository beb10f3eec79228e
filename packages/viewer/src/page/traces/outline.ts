import { useLayoutEffect, useMemo, useState } from 'preact/hooks';
import type { Row } from '../../data/answers';
import { movingKeys, stepped, useKeys } from '../state/keys';
import { amend } from '../state/route';

export interface Outline {
  visible: Row[];
  selected?: Row;
  collapsed: ReadonlySet<string>;
  isCriticalOnly: boolean;
  toggle(row: Row): void;
  toggleCritical(): void;
  collapseAll(): void;
  expandAll(): void;
  /** Selects the nearest row that passes, hidden or not, and goes round at the end. */
  selectNext(passes: (row: Row) => boolean, step?: 1 | -1): void;
}

function visibleRows(rows: Row[], collapsed: ReadonlySet<string>, isCriticalOnly: boolean): Row[] {
  const visible: Row[] = [];
  for (let index = 0; index < rows.length; index++) {
    const row = rows[index]!;
    if (!isCriticalOnly || row.critical) visible.push(row);
    if (collapsed.has(row.id)) index += row.below;
  }
  return visible;
}

/** Which rows of a waterfall show, and the keys that move through them. */
export function useOutline(rows: Row[], selectedId: string | undefined): Outline {
  const [collapsed, setCollapsed] = useState<ReadonlySet<string>>(new Set());
  const [isCriticalOnly, setCriticalOnly] = useState(false);
  const visible = useMemo(
    () => visibleRows(rows, collapsed, isCriticalOnly),
    [rows, collapsed, isCriticalOnly],
  );
  const selected = useMemo(() => rows.find(({ id }) => id === selectedId), [rows, selectedId]);
  const select = (row: Row | undefined): void => row && amend({ span: row.id });

  function lineOf(row: Row | undefined): Row[] {
    const line: Row[] = [];
    for (; row; row = rows[row.parent]) line.push(row);
    return line;
  }

  useLayoutEffect(() => {
    if (!selected || visible.includes(selected)) return;
    const opened = new Set(collapsed);
    for (const { id } of lineOf(selected).slice(1)) opened.delete(id);
    setCollapsed(opened);
    if (!selected.critical) setCriticalOnly(false);
  }, [selected?.id]);

  /** Hides rows. If the selection is among them, it moves up to the nearest row that shows. */
  function reshape(nextCollapsed: ReadonlySet<string>, nextCriticalOnly: boolean): void {
    const shown = new Set(visibleRows(rows, nextCollapsed, nextCriticalOnly));
    amend({ span: lineOf(selected).find((row) => shown.has(row))?.id });
    setCollapsed(nextCollapsed);
    setCriticalOnly(nextCriticalOnly);
  }

  const outline: Outline = {
    visible,
    selected,
    collapsed,
    isCriticalOnly,
    toggle({ id }) {
      const next = new Set(collapsed);
      if (!next.delete(id)) next.add(id);
      reshape(next, isCriticalOnly);
    },
    toggleCritical: () => reshape(collapsed, !isCriticalOnly),
    collapseAll() {
      const parents = rows.filter((row) => row.below > 0 && row.depth > 0);
      reshape(new Set(parents.map(({ id }) => id)), isCriticalOnly);
    },
    expandAll: () => setCollapsed(new Set()),
    selectNext(passes, step = 1) {
      const ordered = step === 1 ? rows : rows.toReversed();
      const after = selected ? ordered.indexOf(selected) + 1 : 0;
      select(ordered.slice(after).find(passes) ?? ordered.find(passes));
    },
  };
  const move = (by: number): void =>
    select(stepped(visible, selected ? visible.indexOf(selected) : -1, by));
  useKeys({
    ...movingKeys(move),
    ArrowLeft() {
      if (selected?.below && !collapsed.has(selected.id)) outline.toggle(selected);
      else if (selected) select(rows[selected.parent]);
    },
    ArrowRight() {
      if (selected && collapsed.has(selected.id)) outline.toggle(selected);
      else if (selected?.below !== 0) move(1);
    },
    '-': outline.collapseAll,
    '+': outline.expandAll,
    '=': outline.expandAll,
    c: outline.toggleCritical,
    e: () => outline.selectNext((row) => !!row.isOrigin),
    Escape: () => amend({ span: undefined }),
  });
  return outline;
}
