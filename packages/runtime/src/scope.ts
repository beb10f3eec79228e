import type { Context, Span } from '@opentelemetry/api';
import { hiddenField } from './hidden-field';
import type { LocalTrace } from './local-trace';
import type { Site } from './site';
import type { Tally } from './tally';

// The API's context keys are registered symbols. Naming them keeps it out of a bundled runtime.
export const SPAN_KEY = Symbol.for('OpenTelemetry Context Key SPAN');
export const SUPPRESS_KEY = Symbol.for('OpenTelemetry SDK Context Key SUPPRESS_TRACING');

/** The span context that a trace started in this context links to. */
export const ORIGIN_KEY = Symbol.for('callspan origin');

/** Holds a `Loan`, in a context whose trace belongs to another thread or process. */
export const LOAN_KEY = Symbol.for('callspan.loan');

/** Once it is recalled, functions that began under it take no more calls into the trace. */
export interface Loan {
  recalled: boolean;
}

/** A place in a trace that calls can be made under: a frame, or a span that someone else made. */
export interface Scope {
  readonly trace: LocalTrace;
  readonly parent: Scope | undefined;
  span: Span | undefined;
  /** In `full`, it has a place in the budget, and gets its span when it ends at the latest. */
  readonly admitted?: boolean;
  ended: boolean;
  end: number;
  /** How many scopes in a row, up to this one, began after their parent had ended. */
  readonly hops: number;
  /** In `full`, the calls made directly under it. */
  tallies: Map<Site, Tally> | undefined;
  /** The context values in force when it began. */
  readonly base: Context;
}

// Processors and exporters may print or copy a span, so its scope must not show.
const scopes = hiddenField<Scope>();

export const scopeOfSpan: (span: Span) => Scope | undefined = scopes.get;
export const linkSpan: (span: Span, scope: Scope) => void = scopes.set;

/** The nearest scope, from `scope` up, that has not ended. */
export function openAncestor(scope: Scope | undefined): Scope | undefined {
  while (scope?.ended) scope = scope.parent;
  return scope;
}

/** The nearest scope, from `scope` up, that has a span. */
export function keptAncestor(scope: Scope): Scope {
  while (!scope.span && scope.parent) scope = scope.parent;
  return scope;
}
