import type { Span } from '@opentelemetry/api';
import { currentEpoch } from './clock';
import { Costs, type Cost } from './costs';
import type { Host, RecordingSettings } from './host';
import type { Leases } from './lifetime';
import type { Pause } from './pause';
import type { Loan, Scope } from './scope';
import type { Site } from './site';

/** Who asks for a place in the budget. Each rank leaves a reserve for those above it. */
export const Rank = { ordinary: 2, slow: 1, essential: 0 } as const;
export type Rank = (typeof Rank)[keyof typeof Rank];

let serial = 0;

/** This process's part of a trace, from its local root down. */
export class LocalTrace {
  private readonly serial = ++serial;
  readonly epoch: number = currentEpoch();
  readonly settings: RecordingSettings;
  readonly folds: boolean;
  root: Scope | undefined = undefined;
  spans = 0;
  callsLeftOut = 0;
  /** Frames that have been entered and have not ended. */
  openFrames = 0;
  /** The open frames that are off the stack, newest first: they are kept if the process exits. */
  waiting: Pause | undefined = undefined;
  /** Open spans below its root that are no frame's, and its neighbours among the open traces. */
  openSpans: Set<Span> | undefined = undefined;
  older: LocalTrace | undefined = undefined;
  newer: LocalTrace | undefined = undefined;
  /** Errors whose `exception` event already stands on a span. */
  reported: WeakSet<object> | undefined = undefined;
  /** The last thrown value that was no object, and so has no identity to remember. */
  lastPrimitive: { value: unknown; by: Span } | undefined = undefined;
  leases: Leases | undefined = undefined;
  loan: Loan | undefined = undefined;
  private costs: Costs | undefined = undefined;

  constructor(
    readonly host: Host,
    public sampled: boolean,
  ) {
    this.settings = host.settings;
    this.folds = host.settings.detail === 'full';
  }

  /** How many more spans `rank` may take. */
  room(rank: Rank): number {
    const { maxSpans } = this.settings;
    const reserve = Math.max(Math.floor(maxSpans / 10), Math.min(5, maxSpans >> 2));
    return maxSpans - rank * reserve - this.spans;
  }

  /** Failures and ancestors are essential, until one function has had more than its share. */
  essentialRank(site: Site): Rank {
    return this.cost(site).essentials++ <= this.settings.maxSpans / 20 ? Rank.essential : Rank.slow;
  }

  cost(site: Site): Cost {
    if (site.costOwner !== this.serial) {
      site.cost = (this.costs ??= new Costs()).of(site);
      site.costOwner = this.serial;
    }
    return site.cost!;
  }

  /** Writes on the local root's span what it says of the calls below it. */
  sumUp(span: Span): void {
    if (this.callsLeftOut > 0) span.setAttribute('callspan.calls_left_out', this.callsLeftOut);
    if (this.folds || !this.costs) return;
    span.setAttribute('callspan.costliest', this.costs.describeCostliest());
    // The root waits in a batch, and all that it holds would be copied by each garbage collection.
    this.costs = undefined;
  }
}
