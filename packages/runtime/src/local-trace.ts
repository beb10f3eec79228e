import type { Attributes, Span } from '@opentelemetry/api';
import { currentEpoch, roundMs } from './clock';
import type { Frame } from './frame';
import type { RecordingSettings } from './host';
import type { Leases } from './lifetime';
import type { Loan, Scope } from './scope';
import type { Site } from './site';
import { tallyIn, type Tally } from './tally';

/** Who asks for a place in the budget. Each rank leaves a reserve for those above it. */
export const Rank = { ordinary: 2, slow: 1, essential: 0 } as const;
export type Rank = (typeof Rank)[keyof typeof Rank];

const COSTLIEST = 5;
let serial = 0;

/** This process's part of a trace, from its local root down. */
export class LocalTrace {
  private readonly serial = ++serial;
  readonly epoch: number = currentEpoch();
  readonly folds: boolean;
  root: Scope | undefined = undefined;
  spans = 0;
  callsLeftOut = 0;
  /** Frames that have been entered and have not ended. */
  openFrames = 0;
  /** The open frames that are off the stack, newest first: they are kept if the process exits. */
  waiting: Frame | undefined = undefined;
  /** Its open spans that are no frame's, and its neighbours among the traces that are open. */
  openSpans: Set<Span> | undefined = undefined;
  older: LocalTrace | undefined = undefined;
  newer: LocalTrace | undefined = undefined;
  /** Errors whose `exception` event already stands on a span. */
  reported: WeakSet<object> | undefined = undefined;
  /** The last thrown value that was no object, and so has no identity to remember. */
  lastPrimitive: { value: unknown; by: Span } | undefined = undefined;
  leases: Leases | undefined = undefined;
  loan: Loan | undefined = undefined;
  private tallies: Map<Site, Tally> | undefined = undefined;

  constructor(
    readonly settings: RecordingSettings,
    public sampled: boolean,
  ) {
    this.folds = settings.detail === 'full';
  }

  /** How many more spans `rank` may take. */
  room(rank: Rank): number {
    const { maxSpans } = this.settings;
    const reserve = Math.max(Math.floor(maxSpans / 10), Math.min(5, maxSpans >> 2));
    return maxSpans - rank * reserve - this.spans;
  }

  /** Failures and ancestors are essential, until one function has had more than its share. */
  essentialRank(site: Site): Rank {
    return this.tally(site).kept++ <= this.settings.maxSpans / 20 ? Rank.essential : Rank.slow;
  }

  tally(site: Site): Tally {
    if (site.tallyOwner !== this.serial) {
      site.tally = tallyIn((this.tallies ??= new Map()), site);
      site.tallyOwner = this.serial;
    }
    return site.tally!;
  }

  /** What the local root says of the calls below it. */
  summary(): Attributes {
    const attributes: Attributes = {};
    if (this.callsLeftOut > 0) attributes['callspan.calls_left_out'] = this.callsLeftOut;
    if (!this.folds && this.tallies) {
      attributes['callspan.costliest'] = [...this.tallies.values()]
        .filter((tally) => tally.calls > 0)
        .sort((a, b) => b.selfMs - a.selfMs)
        .slice(0, COSTLIEST)
        .map(describeCost);
      // The root waits in a batch, and all that it holds would be copied by each garbage collection.
      this.tallies = undefined;
    }
    return attributes;
  }
}

function describeCost({ site, calls, selfMs, untimed }: Tally): string {
  const time = `${untimed > 0 ? '~' : ''}${roundMs(selfMs)} ms self`;
  return `${site.name}: ${time}, ${calls} ${calls === 1 ? 'call' : 'calls'}`;
}
