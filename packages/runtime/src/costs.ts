// What each function has cost in one trace, which the local root sums up in `lean`.
import type { Site } from './site';

const COSTLIEST = 5;
/** Up to this many are quicker to search than to put in a map. */
const FEW = 16;

export class Cost {
  calls = 0;
  selfMs = 0;
  /** Some of the calls were muted. */
  isEstimate = false;
  /** How many calls have asked for an essential place in the budget. */
  essentials = 0;

  constructor(readonly site: Site) {}
}

export class Costs {
  private readonly list: Cost[] = [];
  private index: Map<Site, Cost> | undefined = undefined;

  of(site: Site): Cost {
    const { list, index } = this;
    const known = index ? index.get(site) : list.find((cost) => cost.site === site);
    if (known) return known;
    const cost = new Cost(site);
    list.push(cost);
    if (index) index.set(site, cost);
    else if (list.length > FEW) this.index = new Map(list.map((it) => [it.site, it]));
    return cost;
  }

  /** A line for each of the functions with the most self time. */
  describeCostliest(): string[] {
    // With sorting and plain printing, the summary took 7 to 10 µs of each request.
    const top: Cost[] = [];
    for (const cost of this.list) {
      if (cost.calls === 0) continue;
      let at = top.length;
      for (; at > 0 && top[at - 1]!.selfMs < cost.selfMs; at--) {
        if (at < COSTLIEST) top[at] = top[at - 1]!;
      }
      if (at < COSTLIEST) top[at] = cost;
    }
    return top.map(describeCost);
  }
}

function describeCost({ site, calls, selfMs, isEstimate }: Cost): string {
  return (
    site.name +
    (isEstimate ? ': ~' : ': ') +
    microsText(Math.round(selfMs * 1000)) +
    callsText(calls)
  );
}

/** Most requests need the same few texts. */
function remembered(limit: number, print: (count: number) => string): (count: number) => string {
  const texts = Array.from<string | undefined>({ length: limit });
  return (count) => (count < limit ? (texts[count] ??= print(count)) : print(count));
}

const microsText = remembered(1000, (micros) => `${micros / 1000} ms self, `);
const callsText = remembered(200, (calls) => (calls === 1 ? '1 call' : `${calls} calls`));
