import type { Attributes, Context } from '@opentelemetry/api';
import type { Cost } from './costs';
import { enter, failUntimed } from './enter';
import { ASYNC, GENERATOR, PASSIVE, RESULT } from './flags';
import { Frame } from './frame';
import { state } from './host';
import { UNTIMED, type Suspendable } from './untimed';

/** How generated code describes a function: name, line, flags and, if recorded, its parameters. */
export type SiteRow = [
  name: string,
  line: number,
  flags?: number,
  params?: string[],
  file?: string,
];

/** The credit of each site in a file. Generated code decrements it, and enters below zero. */
export type Credits = Record<number, number>;

/** A function in the source. All that does not change from call to call is made once, here. */
export class Site {
  readonly name: string;
  readonly file: string;
  readonly line: number;
  readonly isAsync: boolean;
  readonly isGenerator: boolean;
  readonly isPassive: boolean;
  readonly recordsResult: boolean;
  readonly params: readonly string[];
  /** What generated code gets in place of a frame. */
  readonly untimed: Suspendable | undefined;

  /** See mute.ts for this group. */
  granted = 0;
  muted = false;
  callsToCheck = 0;
  stretch = 0;
  stretchCalls = 0;
  checkedAt = 0;
  timedAt = 0;
  windowCalls = 0;
  windowStart = 0;
  windowMs = 0;
  windowSelfMs = 0;
  meanMs = 0;
  meanSelfMs = 0;

  /** The traces that it started in the second `rootSecond`. */
  roots = 0;
  rootSecond = -1;

  /** Its cost in the trace that it last ran in, which saves a map lookup. */
  cost: Cost | undefined = undefined;
  costOwner = 0;

  private codeAttributes: Attributes | undefined = undefined;

  constructor(
    file: string,
    [name, line, flags = 0, params = [], ownFile = file]: SiteRow,
    /** Public, because code that was built with the first release takes it from here. */
    readonly credits: Credits = [],
    private readonly index: number = 0,
  ) {
    credits[index] = 0;
    this.name = name;
    this.file = ownFile;
    this.line = line;
    this.isAsync = (flags & ASYNC) !== 0;
    this.isGenerator = (flags & GENERATOR) !== 0;
    this.isPassive = (flags & PASSIVE) !== 0;
    this.recordsResult = (flags & RESULT) !== 0;
    this.params = params;
    this.untimed = (flags & ~RESULT) === 0 ? undefined : UNTIMED;
  }

  /** Calls that may still pass with no more than a decrement. */
  get credit(): number {
    return Math.max(0, this.credits[this.index]!);
  }

  set credit(calls: number) {
    this.credits[this.index] = calls;
  }

  get attributes(): Attributes {
    return (this.codeAttributes ??= {
      'code.function.name': this.name,
      ...(this.file && { 'code.file.path': this.file, 'code.line.number': this.line }),
    });
  }

  /** ENTER. `createdIn` is the context in which a generator was made. */
  enter(args?: unknown[], createdIn?: Context): Suspendable | undefined {
    const credit = this.credits[this.index]!;
    this.credit = credit > 0 ? credit - 1 : 0;
    return credit > 0 ? this.untimed : enter(this, args, createdIn);
  }

  /** CATCH. The error goes on: either from here, or by the generated code's own `throw`. */
  fail(frame: Suspendable | undefined, error: unknown): void {
    if (frame instanceof Frame) frame.fail(error);
    else if (this.muted) failUntimed(this, error);
    if (this.isAsync) state.host?.rejecting?.(error, this);
    else state.host?.rethrow?.(error, this.file, this.line);
  }
}

let anySites = false;

/** Whether any function that can be traced has run. */
export function hasSites(): boolean {
  return anySites;
}

/** Generated code calls this once for each file, when the first of its functions runs. */
export function sites(file: string, rows: SiteRow[], credits: Credits = []): Site[] {
  anySites = true;
  return rows.map((row, index) => new Site(file, row, credits, index));
}

/** Generated code calls this when a generator is made: its body starts later, and elsewhere. */
export function here(): Context | undefined {
  return state.host?.active();
}
