import type { JSX } from 'preact';
import { useLayoutEffect } from 'preact/hooks';
import { isFiltered } from '../filters';
import { useAnswer } from '../state/feed';
import { stepped, useKeys } from '../state/keys';
import { amend, filtersOf, type Route } from '../state/route';
import { TraceList } from './trace-list';
import { TracePane } from './trace-pane';

/** As in the style sheet: below this, the list and the trace take turns. */
const SIDE_BY_SIDE = '(min-width: 801px)';

export function Traces({ route }: { route: Route }): JSX.Element {
  const listing = useAnswer('traces', { ...filtersOf(route), order: route.order });
  const traces = listing?.items ?? [];
  const first = traces[0]?.id;
  useLayoutEffect(() => {
    if (first && !route.trace && matchMedia(SIDE_BY_SIDE).matches) amend({ trace: first });
  }, [first, route.trace]);

  const isFilteredOut =
    isFiltered(route) &&
    listing?.total === traces.length &&
    !traces.some(({ id }) => id === route.trace);

  function move(by: number): void {
    const index = traces.findIndex(({ id }) => id === route.trace);
    const next = stepped(traces, index, by);
    if (next && next.id !== route.trace) amend({ trace: next.id, span: undefined });
  }
  useKeys({ n: () => move(1), p: () => move(-1) });
  return (
    <main class={route.trace ? 'traces open' : 'traces'}>
      <aside>{listing && <TraceList listing={listing} route={route} />}</aside>
      {route.trace && (
        <TracePane id={route.trace} span={route.span} isFilteredOut={isFilteredOut} />
      )}
    </main>
  );
}
