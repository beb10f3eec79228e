import type { JSX } from 'preact';
import { useEffect, useRef, useState } from 'preact/hooks';
import type { Waterfall } from '../../data/answers';
import type { Interval } from '../../data/critical-path';
import { SpanDetails } from '../details/span-details';
import { useAnswer } from '../state/feed';
import { useKeys } from '../state/keys';
import { amend, hrefOf } from '../state/route';
import { Divider } from '../ui/divider';
import { VirtualList } from '../ui/virtual-list';
import { FindBox } from './find-box';
import { useOutline } from './outline';
import { Ruler, ticksOf } from './ruler';
import { SpanRow } from './span-row';
import { Gaps, Legend, TraceHeading } from './trace-heading';

const SHORTEST_MS = 0.002;

function OpenTrace(props: {
  trace: Waterfall;
  span?: string;
  isGone: boolean;
  isFilteredOut: boolean;
}): JSX.Element {
  const { trace, span, isGone } = props;
  const { rows, summary } = trace;
  const outline = useOutline(rows, span);
  const { selected } = outline;
  const [zoom, setZoom] = useState<Interval>();
  const [matches, setMatches] = useState<ReadonlySet<string>>();
  const [from, to] = zoom ?? [0, trace.extent];
  const range: Interval = [from, Math.max(to, from + SHORTEST_MS)];
  useKeys({
    z: () => selected && setZoom([selected.start, selected.start + selected.duration]),
    0: () => setZoom(undefined),
  });
  useEffect(() => {
    document.title = `${summary.name} · callspan`;
    return () => void (document.title = 'callspan');
  }, [summary.name]);

  return (
    <section class="trace" aria-label="Trace">
      <TraceHeading summary={summary} onNextMark={outline.selectNext}>
        <FindBox trace={summary.id} onMatches={setMatches} onStep={outline.selectNext} />
        <button
          aria-pressed={outline.isCriticalOnly}
          onClick={outline.toggleCritical}
          title="Show only the critical path (c)"
        >
          Critical path
        </button>
      </TraceHeading>
      {props.isFilteredOut && !isGone && (
        <p class="banner">
          This trace does not pass the filters. It stays open until you choose another.
        </p>
      )}
      <Gaps trace={trace} isGone={isGone} lacksSpan={!!span && !selected} />
      <div class="waterfall" style={{ '--tick': `${ticksOf(range).share * 100}%` }}>
        <div class="axis">
          <div>
            <button class="quiet" onClick={outline.collapseAll} title="Collapse all (-)">
              Collapse
            </button>
            <button class="quiet" onClick={outline.expandAll} title="Expand all (+)">
              Expand
            </button>
            {zoom && <button onClick={() => setZoom(undefined)}>Zoom out</button>}
          </div>
          <span class="time">Time</span>
          <span class="time busy" title="Time spent running, not waiting">
            Busy
          </span>
          <Ruler range={range} onZoom={setZoom} />
        </div>
        <VirtualList
          items={outline.visible}
          rowHeight={24}
          keyOf={(row) => row.id}
          selected={span}
          role="tree"
          label="Spans"
          activeId={selected && `span-${selected.id}`}
        >
          {(row) => (
            <SpanRow
              key={row.id}
              row={row}
              range={range}
              showsService={rows[row.parent]?.service !== row.service}
              isSelected={row === selected}
              isCollapsed={outline.collapsed.has(row.id)}
              isMatch={matches?.has(row.id)}
              onSelect={() => amend({ span: row.id })}
              onToggle={() => outline.toggle(row)}
              onZoom={() => setZoom([row.start, row.start + row.duration])}
            />
          )}
        </VirtualList>
        <Divider axis="x" variable="--names" />
      </div>
      <Legend />
      {selected && <Divider axis="y" variable="--details" />}
      {selected && (
        <SpanDetails trace={summary} row={selected} origin={rows[selected.origin ?? -1]} />
      )}
    </section>
  );
}

export function TracePane(props: {
  id: string;
  span?: string;
  isFilteredOut: boolean;
}): JSX.Element {
  const { id, span, isFilteredOut } = props;
  const answer = useAnswer('trace', { trace: id });
  // A trace that is let go while it is being read stays on the screen.
  const last = useRef<Waterfall | undefined>(undefined);
  if (answer) last.current = answer;
  const trace = answer ?? (last.current?.summary.id === id ? last.current : undefined);
  if (trace) {
    const isAsked = trace.summary.id === id;
    return (
      <OpenTrace
        key={trace.summary.id}
        trace={trace}
        span={isAsked ? span : undefined}
        isGone={!answer}
        isFilteredOut={isAsked && isFilteredOut}
      />
    );
  }
  return (
    <section class="trace">
      {answer === null && (
        <p class="nothing">
          The viewer does not hold trace <code>{id}</code>. It has not arrived yet, or was let go.{' '}
          <a href={hrefOf({ trace: undefined, span: undefined })}>Show the others</a>
        </p>
      )}
    </section>
  );
}
