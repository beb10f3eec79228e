import type { JSX } from 'preact';
import type { Listing, TraceSummary } from '../../data/answers';
import { NothingPasses } from '../filters';
import { amend, traceHref, type Route } from '../state/route';
import { clock, count, counted, duration, percent } from '../ui/format';
import { Service, tint } from '../ui/service';
import { VirtualList } from '../ui/virtual-list';

function Item(props: { trace: TraceSummary; isOpen: boolean; longest: number }): JSX.Element {
  const { trace, isOpen, longest } = props;
  const [service = '', ...others] = trace.services;
  return (
    <div role="listitem">
      <a
        class="trace-item tinted"
        style={tint(service)}
        href={traceHref(trace.id)}
        aria-current={isOpen}
      >
        <span>
          <b title={trace.name}>{trace.name}</b>
          <span class="end">{duration(trace.duration)}</span>
        </span>
        <small>
          <Service name={service} />
          {others.length > 0 && <span title={others.join(', ')}>+{others.length}</span>}
          {trace.errors > 0 && <span class="tag error">{counted(trace.errors, 'error')}</span>}
          {trace.findings > 0 && (
            <span class="tag finding">{counted(trace.findings, 'finding')}</span>
          )}
          {trace.errors + trace.findings === 0 && <span>{counted(trace.spans, 'span')}</span>}
          {trace.lacksRoot && <i title="Its root span has not arrived">partial</i>}
          <span class="end">{clock(trace.start)}</span>
        </small>
        <i class="meter" style={{ width: percent(trace.duration / longest) }} />
      </a>
    </div>
  );
}

export function TraceList(props: { listing: Listing<TraceSummary>; route: Route }): JSX.Element {
  const { listing, route } = props;
  const { items, total } = listing;
  if (total === 0) return <NothingPasses what="trace" />;
  const longest = Math.max(...items.map((trace) => trace.duration)) || 1;
  const isBySpeed = route.order === 'slowest';
  return (
    <>
      <header>
        {total > items.length && `${count(items.length)} of `}
        {counted(total, 'trace')}
        <button
          class="quiet"
          title="Change the order"
          onClick={() => amend({ order: isBySpeed ? '' : 'slowest' })}
        >
          {isBySpeed ? 'Slowest' : 'Newest'} first ↕
        </button>
      </header>
      <VirtualList
        key={route.order}
        items={items}
        rowHeight={52}
        keyOf={(trace) => trace.id}
        selected={route.trace}
        role="list"
        label="Traces"
      >
        {(trace) => (
          <Item key={trace.id} trace={trace} isOpen={trace.id === route.trace} longest={longest} />
        )}
      </VirtualList>
    </>
  );
}
