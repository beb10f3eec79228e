import type { ComponentChildren, JSX } from 'preact';
import { useLayoutEffect, useMemo, useRef, useState } from 'preact/hooks';

const OVERSCAN = 12;

interface Props<Item> {
  items: readonly Item[];
  rowHeight: number;
  keyOf(item: Item): string;
  /** The key of a row. When this changes, the row is brought into view. */
  selected?: string;
  role: 'tree' | 'list' | 'rowgroup';
  label: string;
  activeId?: string;
  children(item: Item): ComponentChildren;
}

/** Draws only the rows in view. When rows come or go above them, those stay where they are. */
export function VirtualList<Item>(props: Props<Item>): JSX.Element {
  const { items, rowHeight, keyOf, selected } = props;
  const box = useRef<HTMLDivElement>(null);
  const [first, setFirst] = useState(0);
  const [height, setHeight] = useState(0);
  const before = useRef(items);
  const onScroll = (): void => setFirst(Math.floor(box.current!.scrollTop / rowHeight));
  const indexOf = (key: string | undefined): number =>
    key === undefined ? -1 : items.findIndex((item) => keyOf(item) === key);

  useLayoutEffect(() => {
    const measure = (): void => setHeight(box.current?.clientHeight ?? 0);
    const observer = new ResizeObserver(measure);
    observer.observe(box.current!);
    measure();
    return () => observer.disconnect();
  }, []);

  useLayoutEffect(() => {
    const list = box.current!;
    const was = Math.floor(list.scrollTop / rowHeight);
    const anchor = list.scrollTop > 0 ? before.current[was] : undefined;
    const now = indexOf(anchor && keyOf(anchor));
    if (now >= 0 && now !== was) list.scrollTop += (now - was) * rowHeight;
    before.current = items;
    onScroll();
  }, [items]);

  const selectedIndex = indexOf(selected);
  useLayoutEffect(() => {
    if (selectedIndex < 0) return;
    const list = box.current!;
    const top = selectedIndex * rowHeight;
    const lowest = top + rowHeight - list.clientHeight;
    const nearest = Math.min(top, Math.max(lowest, list.scrollTop));
    const isFar = Math.abs(nearest - list.scrollTop) > list.clientHeight;
    list.scrollTop = isFar ? (top + lowest) / 2 : nearest;
    onScroll();
  }, [selected, selectedIndex < 0]);

  const from = Math.max(0, Math.min(first, items.length) - OVERSCAN);
  const shown = items.slice(from, first + Math.ceil(height / rowHeight) + OVERSCAN);
  // Preact skips an element that it is given again, so a scroll draws only the rows that are new.
  const drawn = useMemo(() => ({ rows: new Map<Item, ComponentChildren>() }), [props.children]);
  drawn.rows = new Map(shown.map((item) => [item, drawn.rows.get(item) ?? props.children(item)]));
  const style = {
    height: `${items.length * rowHeight}px`,
    paddingTop: `${from * rowHeight}px`,
    '--row': `${rowHeight}px`,
  };
  return (
    <div
      class="virtual"
      ref={box}
      onScroll={onScroll}
      tabIndex={0}
      role={props.role}
      aria-label={props.label}
      aria-activedescendant={props.activeId}
    >
      <div style={style}>{[...drawn.rows.values()]}</div>
    </div>
  );
}
