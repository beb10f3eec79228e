// What the page may ask the store, by name, and what it gets. Times are milliseconds.
import type { Interval } from './critical-path';
import type { Finding, Place } from './meaning';
import type { Span, SpanKind } from './span';

export interface Status {
  traces: number;
  spans: number;
  findings: number;
  services: string[];
  evictedTraces: number;
}

export interface TraceSummary {
  id: string;
  name: string;
  /** The root's service comes first. */
  services: string[];
  start: number;
  duration: number;
  spans: number;
  /** How many errors began in it, however many spans each went on to fail. */
  errors: number;
  findings: number;
  /** No span without a parent has arrived. */
  lacksRoot: boolean;
}

/** A line of the waterfall. Its times count from the start of the trace. */
export interface Row {
  id: string;
  name: string;
  service: string;
  kind: SpanKind;
  depth: number;
  /** The index of its parent's row, or -1. */
  parent: number;
  /** How many of the rows that follow are its descendants. */
  below: number;
  start: number;
  duration: number;
  self: number;
  busy?: number;
  fold?: { calls: number; total: number };
  /** A line on the failure or the finding. */
  note?: string;
  mark?: 'error' | 'finding';
  markBelow?: 'error' | 'finding';
  /** A finding, or a failure that began or was wrapped here and did not just pass through. */
  isOrigin?: boolean;
  /** The index of the row below it in which its failure began. */
  origin?: number;
  /** Present on the critical path: the stretches in which this span itself held the trace up. */
  critical?: Interval[];
  /** The stretch in which it or its descendants did. */
  criticalWithin?: Interval;
  shift?: number;
  detached?: 'missing' | 'cycle';
  cutShort?: boolean;
}

export interface Waterfall {
  revision: number;
  summary: TraceSummary;
  rows: Row[];
  /** From the first start to the last end. Work may outlast the root; a late finding does not count. */
  extent: number;
  evictedSpans: number;
  callsLeftOut: number;
}

export interface SpanAddress {
  trace: string;
  span: string;
}

export interface FunctionRow {
  site: string;
  name: string;
  service: string;
  kind: SpanKind;
  place?: Place;
  calls: number;
  self: number;
  total: number;
  p95: number;
  errors: number;
  slowest: SpanAddress;
}

export interface FindingGroup extends Finding {
  key: string;
  service: string;
  place?: Place;
  count: number;
  /** The newest few. */
  seen: (SpanAddress & { traceName: string; time: number })[];
}

/** The first `items` of `total`. */
export interface Listing<Item> {
  items: Item[];
  total: number;
}

export interface Answers {
  status: Status;
  traces: Listing<TraceSummary>;
  functions: Listing<FunctionRow>;
  findings: Listing<FindingGroup>;
  trace: Waterfall | null;
  span: Span | null;
  /** The ids of the spans of a trace that mention a text. */
  matches: string[];
}

/** Stands for a `trace` whose revision the page says that it has. */
export const UNCHANGED = 'unchanged';
