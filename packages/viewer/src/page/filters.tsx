import type { JSX } from 'preact';
import { useContext } from 'preact/hooks';
import type { Answers } from '../data/answers';
import { FeedContext } from './state/feed';
import { amend, filtersOf, paramsOf, type Route } from './state/route';
import { SearchBox } from './ui/search-box';
import { shortName } from './ui/service';

export function Filters({ route, services }: { route: Route; services: string[] }): JSX.Element {
  const choices = new Set(route.service ? [...services, route.service] : services);
  const toggle = (key: 'errors' | 'findings', label: string): JSX.Element => (
    <button aria-pressed={!!route[key]} onClick={() => amend({ [key]: route[key] ? '' : '1' })}>
      {label}
    </button>
  );
  const { source, onFailure } = useContext(FeedContext);
  // It asks afresh, since the list may not have caught up with the typing.
  async function openFirst(): Promise<void> {
    const params = paramsOf({ ...filtersOf(route), order: route.order });
    const [first] = ((await source.ask('traces', params)) as Answers['traces']).items;
    if (first && first.id !== route.trace) amend({ trace: first.id, span: undefined });
  }
  function onKeyDown({ key, target }: KeyboardEvent): void {
    if (key === 'Enter' && target instanceof HTMLInputElement && !route.view)
      openFirst().catch((error: Error) => onFailure(error.message));
  }
  return (
    <div class="filters" role="search" onKeyDown={onKeyDown}>
      <SearchBox
        label="Filter by text or key=value"
        hotkey="/"
        value={route.q ?? ''}
        onChange={(q) => amend({ q })}
      />
      <select
        aria-label="Service"
        value={route.service ?? ''}
        onChange={(event) => amend({ service: event.currentTarget.value })}
      >
        <option value="">All services</option>
        {Array.from(choices, (name) => (
          <option key={name} value={name}>
            {shortName(name)}
          </option>
        ))}
      </select>
      <input
        type="number"
        min="0"
        step="any"
        aria-label="Least duration in milliseconds"
        placeholder="≥ ms"
        value={route.min ?? ''}
        onInput={(event) => amend({ min: event.currentTarget.value })}
        onKeyDown={({ key, currentTarget }) => /Enter|Escape/.test(key) && currentTarget.blur()}
      />
      {toggle('errors', 'Errors')}
      {toggle('findings', 'Findings')}
    </div>
  );
}

export const isFiltered = (route: Route): boolean => Object.values(filtersOf(route)).some(Boolean);

export function NothingPasses({ what }: { what: string }): JSX.Element {
  return (
    <p class="nothing">
      No {what} passes the filters. <button onClick={() => amend(filtersOf({}))}>Clear them</button>
    </p>
  );
}
