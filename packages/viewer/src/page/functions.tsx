import type { JSX } from 'preact';
import { useState } from 'preact/hooks';
import type { FunctionRow } from '../data/answers';
import { isFiltered, NothingPasses } from './filters';
import { useAnswer } from './state/feed';
import { movingKeys, stepped, useKeys } from './state/keys';
import { amend, filtersOf, follow, traceHref, type Route } from './state/route';
import { count, duration, percent } from './ui/format';
import { Service, tint } from './ui/service';
import { SourceLink } from './ui/source-link';
import { VirtualList } from './ui/virtual-list';

const COLUMNS = [
  { key: 'calls', name: 'Calls', format: count, hint: 'Folded calls count too' },
  { key: 'self', name: 'Self', format: duration, hint: 'Time with no child span under way' },
  { key: 'total', name: 'Total', format: duration, hint: 'With children; recursion counts once' },
  { key: 'p95', name: 'p95', format: duration, hint: 'Folded calls count as their mean' },
  { key: 'errors', name: 'Errors', format: count, hint: 'Calls that failed' },
] as const;

const slowestHref = ({ slowest }: FunctionRow): string => traceHref(slowest.trace, slowest.span);

export function Functions({ route }: { route: Route }): JSX.Element | null {
  const sort = COLUMNS.find(({ key }) => key === route.sort)?.key ?? 'self';
  const listing = useAnswer('functions', { ...filtersOf(route), sort });
  const [selected, select] = useState<string>();
  const rows = listing?.items ?? [];
  const index = rows.findIndex((row) => row.site === selected);
  useKeys({
    ...movingKeys((by) => select(stepped(rows, index, by)?.site)),
    Enter: () => rows[index] && follow(slowestHref(rows[index])),
  });
  if (!listing) return null;
  if (rows.length === 0 && isFiltered(route)) return <NothingPasses what="function" />;
  const most = Math.max(...rows.map((row) => row[sort])) || 1;
  return (
    <div class="functions" role="table" aria-label="Functions">
      <div class="function heading" role="row">
        <span role="columnheader">Function</span>
        <span role="columnheader">Service</span>
        <span role="columnheader">Source</span>
        {COLUMNS.map(({ key, name, hint }) => (
          <span key={key} role="columnheader" aria-sort={key === sort ? 'descending' : undefined}>
            <button class="quiet" title={hint} onClick={() => amend({ sort: key })}>
              {name}
            </button>
          </span>
        ))}
        <span aria-hidden />
      </div>
      <VirtualList
        items={rows}
        rowHeight={28}
        keyOf={(row) => row.site}
        selected={selected}
        role="rowgroup"
        label="Functions"
      >
        {(row) => (
          <div key={row.site} class="function" role="row" aria-selected={row.site === selected}>
            <span role="cell">
              <a href={slowestHref(row)} title="Show its slowest call">
                {row.name}
              </a>
            </span>
            <span role="cell">
              <Service name={row.service} />
            </span>
            <span role="cell">
              {row.place ? (
                <SourceLink place={row.place} />
              ) : (
                <span class="dim">{row.kind} span</span>
              )}
            </span>
            {COLUMNS.map(({ key, format }) => (
              <span key={key} role="cell" class={row[key] === 0 ? 'dim' : key}>
                {format(row[key])}
              </span>
            ))}
            <span aria-hidden class="tinted" style={tint(row.service)}>
              <i class="meter" style={{ width: percent(row[sort] / most) }} />
            </span>
          </div>
        )}
      </VirtualList>
      {listing.total > rows.length && (
        <p class="banner">
          These are the first {count(rows.length)} of {count(listing.total)}. Filter to see others.
        </p>
      )}
    </div>
  );
}
