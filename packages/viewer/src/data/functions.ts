import type { FunctionRow } from './answers';
import { costsOf } from './costs';
import { clip, findingOf, labelOf, placeOf } from './meaning';
import type { Span } from './span';
import type { TreeNode } from './tree';

/** One span's part in the table of functions. */
export interface Share {
  span: Span;
  site: string;
  calls: number;
  self: number;
  total: number;
  /** The time of one call. Folded calls each count as their mean. */
  each: number;
}

export function sharesOf(nodes: readonly TreeNode[]): Share[] {
  const sites = new Map<string, string>();
  const shares: Share[] = [];
  for (const [{ span }, { site, calls, time, self, total }] of costsOf(nodes)) {
    if (findingOf(span)) continue;
    // These are kept with the trace, so the calls of a function share one copy of the text.
    if (!sites.has(site)) sites.set(site, site);

    shares.push({ span, site: sites.get(site)!, calls, self, total, each: time / calls });
  }
  return shares;
}

function rowOf(shares: Share[]): FunctionRow {
  const sum = (part: (share: Share) => number): number =>
    shares.reduce((total, share) => total + part(share), 0);
  shares.sort((a, b) => a.each - b.each);
  const { span, site } = shares.at(-1)!;
  const calls = sum((share) => share.calls);
  let counted = 0;
  return {
    site,
    name: labelOf(span),
    service: clip(span.service),
    kind: span.kind,
    place: placeOf(span),
    calls,
    self: sum((share) => share.self),
    total: sum((share) => share.total),
    p95: shares.find((share) => (counted += share.calls) * 100 >= calls * 95)!.each,
    errors: sum((share) => Number(share.span.failed)),
    slowest: { trace: span.traceId, span: span.spanId },
  };
}

export function functionRows(shares: Iterable<Share>): FunctionRow[] {
  const bySite = new Map<string, Share[]>();
  for (const share of shares) {
    const group = bySite.get(share.site);
    if (group) group.push(share);
    else bySite.set(share.site, [share]);
  }
  return Array.from(bySite.values(), rowOf);
}
