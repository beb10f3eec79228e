import type { JSX } from 'preact';
import type { Row } from '../../data/answers';
import type { Interval } from '../../data/critical-path';
import { count, duration } from '../ui/format';
import { shortName, tint } from '../ui/service';
import { SpanBar } from './span-bar';

/** Deeper rows are not indented further, and show their depth as a number. */
const MAX_INDENT = 14;
const DETACHED = { missing: 'no parent', cycle: 'parent cycle' };

interface Props {
  row: Row;
  range: Interval;
  showsService: boolean;
  isSelected: boolean;
  isCollapsed: boolean;
  /** Undefined while nothing is searched for. */
  isMatch?: boolean;
  onSelect(): void;
  onToggle(): void;
  onZoom(): void;
}

export function SpanRow(props: Props): JSX.Element {
  const { row, isCollapsed } = props;
  return (
    <div
      id={`span-${row.id}`}
      class={`span tinted ${row.mark ?? ''}`}
      style={{ ...tint(row.service), '--depth': Math.min(row.depth, MAX_INDENT) }}
      role="treeitem"
      aria-level={row.depth + 1}
      aria-selected={props.isSelected}
      aria-expanded={row.below > 0 ? !isCollapsed : undefined}
      data-match={props.isMatch}
      onClick={props.onSelect}
      onDblClick={props.onZoom}
    >
      <div class="label" title={row.note ? `${row.name}\n${row.note}` : row.name}>
        <span
          class="twisty"
          onDblClick={(event) => event.stopPropagation()}
          onClick={(event) => {
            if (row.below === 0) return;
            event.stopPropagation();
            props.onToggle();
          }}
        />
        {row.depth > MAX_INDENT && <small title="Its depth">{count(row.depth)}</small>}
        <span class="name">{row.name}</span>
        {row.kind !== 'internal' && <small class="kind">{row.kind}</small>}
        {row.fold && <span class="tag">×{count(row.fold.calls)}</span>}
        {isCollapsed && <span class={`tag ${row.markBelow ?? ''}`}>+{count(row.below)}</span>}
        {row.detached && <span class="tag">{DETACHED[row.detached]}</span>}
        {row.cutShort && <span class="tag">cut short</span>}
        {props.showsService && <span class="owner">{shortName(row.service)}</span>}
        {props.showsService && row.shift !== undefined && (
          <span class="tag">moved {duration(row.shift)}</span>
        )}
        {row.note && <span class="note">{row.note}</span>}
      </div>
      <span class="time">
        {row.mark !== 'finding' && duration(row.fold?.total ?? row.duration)}
      </span>
      <span class="time busy">{row.busy !== undefined && duration(row.busy)}</span>
      <SpanBar row={row} range={props.range} isCollapsed={isCollapsed} />
    </div>
  );
}
