// What each function has cost in one trace, which the local root sums up in `lean`.
import type { Site } from './site';

const COSTLIEST = 5;

export class Cost {
  calls = 0;
  selfMs = 0;
  /** Some of the calls were muted. */
  isEstimate = false;
  /** How many calls have asked for an essential place in the budget. */
  essentials = 0;

  constructor(readonly site: Site) {}
}

/** A line for each of the functions with the most self time. */
export function describeCostliest(costs: Iterable<Cost>): string[] {
  // Sorting them all took 3 µs of each request.
  const top: Cost[] = [];
  for (const cost of costs) {
    if (cost.calls === 0) continue;
    let at = top.length;
    for (; at > 0 && top[at - 1]!.selfMs < cost.selfMs; at--) {
      if (at < COSTLIEST) top[at] = top[at - 1]!;
    }
    if (at < COSTLIEST) top[at] = cost;
  }
  return top.map(describeCost);
}

function describeCost({ site, calls, selfMs, isEstimate }: Cost): string {
  const time = `${isEstimate ? '~' : ''}${msText(selfMs)}`;
  return `${site.name}: ${time} ms self, ${calls}${calls === 1 ? ' call' : ' calls'}`;
}

const fractions = new Map<number, string>();

/** Rounded to the microsecond. V8 prints integers at once, and takes 0.7 µs for other numbers. */
function msText(ms: number): string {
  const micros = Math.round(ms * 1000);
  const part = micros % 1000;
  let fraction = fractions.get(part);
  if (fraction === undefined) fractions.set(part, (fraction = String(part / 1000).slice(1)));
  return Math.floor(micros / 1000) + fraction;
}
