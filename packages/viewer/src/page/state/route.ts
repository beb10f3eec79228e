// All that a link should bring back is in the URL's fragment, which works from a file too.
import { useLayoutEffect, useState } from 'preact/hooks';

const FILTERS = ['q', 'service', 'min', 'errors', 'findings'] as const;
const KEYS = ['view', ...FILTERS, 'order', 'sort', 'trace', 'span'] as const;
/** Safari refuses more than 100 changes of the URL in 10 s, which a held key would make. */
const WRITE_MS = 120;

export type Route = Partial<Record<(typeof KEYS)[number], string>>;

function read(): Route {
  const params = new URLSearchParams(location.hash.slice(1));
  return Object.fromEntries(KEYS.map((key) => [key, params.get(key) || undefined]));
}

let route = read();
let writing: number | undefined;
let onChange: ((route: Route) => void) | undefined;

export const paramsOf = (values: Record<string, string | undefined>): URLSearchParams =>
  new URLSearchParams(Object.entries(values).filter((pair): pair is [string, string] => !!pair[1]));

export const filtersOf = (from: Route): Route =>
  Object.fromEntries(FILTERS.map((key) => [key, from[key]]));

export const hrefOf = (change: Route): string => `#${paramsOf({ ...route, ...change })}`;

/** A link to a trace, or to a span in it. */
export const traceHref = (trace: string, span?: string): string =>
  hrefOf({ view: undefined, trace, span });

function write(): void {
  clearTimeout(writing);
  writing = undefined;
  history.replaceState(null, '', hrefOf({}));
}

/** Changes the route without a step for the Back button. */
export function amend(change: Route): void {
  route = { ...route, ...change };
  writing ??= setTimeout(write, WRITE_MS);
  onChange?.(route);
}

/** Follows a link from `hrefOf`. */
export function follow(href: string): void {
  write();
  location.hash = href;
}

export function useRoute(): Route {
  const [current, setCurrent] = useState(route);
  useLayoutEffect(() => {
    onChange = setCurrent;
    // Unlike hashchange, this comes before a pending write can undo the navigation.
    const onNavigate = (): void => setCurrent((route = read()));
    addEventListener('popstate', onNavigate);
    return () => removeEventListener('popstate', onNavigate);
  }, []);
  return current;
}
