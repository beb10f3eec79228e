import type { Attributes, Span } from './span';

type Shared = Pick<Span, 'service' | 'resource'>;

/** The JSON inside the page. JSON has no shared objects, so spans name their resource by index. */
export interface Embedded {
  notices: readonly string[];
  traces?: { shared: Shared[]; spans: (Omit<Span, keyof Shared> & { shared: number })[] };
}

export function pack(all: readonly Span[]): Embedded['traces'] {
  const indexes = new Map<Attributes, number>();
  const shared: Shared[] = [];
  const spans = all.map(({ service, resource, ...own }) => {
    if (!indexes.has(resource)) indexes.set(resource, shared.push({ service, resource }) - 1);
    return { ...own, shared: indexes.get(resource)! };
  });
  return { shared, spans };
}

export function unpack(traces: NonNullable<Embedded['traces']>): Span[] {
  return traces.spans.map(({ shared, ...own }) => ({ ...own, ...traces.shared[shared]! }));
}
