// The receiver cannot see when the sender's trace ends, so what it inherits lapses by itself.
import { setDefaultContext } from '@callspan/context';
import { baseOf, LOAN_KEY, markAmbient, now, type Loan } from '@callspan/runtime';
import { ROOT_CONTEXT, trace, type Context } from '@opentelemetry/api';
import { linkedOnly, readHandover } from './handover';

const LAPSE_MS = 5000;

/** It changes in place, because timers, sockets and promises have already captured it. */
class InheritedContext implements Context {
  #values: Context;
  readonly #loan: Loan = { recalled: false };
  /** A reading of the clock, since a busy worker runs no timers. */
  #lapsesAt: number | undefined = now() + LAPSE_MS;

  constructor(handover: string) {
    this.#values = readHandover(handover).setValue(LOAN_KEY, this.#loan);
    markAmbient(this);
  }

  #current(): Context {
    if (this.#lapsesAt !== undefined && now() > this.#lapsesAt) {
      this.#lapsesAt = undefined;
      this.#values = linkedOnly(this.#values);
    }
    return this.#values;
  }

  /** Also stops a function that is still running, such as a job loop, from adding to the trace. */
  recall(): void {
    this.#loan.recalled = true;
    this.#values = ROOT_CONTEXT;
  }

  getValue(key: symbol): unknown {
    return this.#current().getValue(key);
  }

  setValue(key: symbol, value: unknown): Context {
    return this.#current().setValue(key, value);
  }

  deleteValue(key: symbol): Context {
    return this.#current().deleteValue(key);
  }
}

let startUp: InheritedContext | undefined;

export function inheritAtStartUp(handover: string | undefined): void {
  // Entering it would not do: under `--import`, the app is no continuation of the preload.
  if (handover) setDefaultContext((startUp = new InheritedContext(handover)));
}

/** This thread turns out to serve others than the one who started it. */
export function endStartUp(): void {
  startUp?.recall();
  startUp = undefined;
}

export function isInherited(context: Context): boolean {
  return baseOf(context) instanceof InheritedContext;
}

/** The context to handle a message in. */
export function contextOfMessage(handover: string | undefined): Context {
  const context = handover ? new InheritedContext(handover) : ROOT_CONTEXT;
  // A loop that awaits messages goes on in the start-up context, whoever has sent them.
  if (startUp && (!handover || traceIdOf(context) !== traceIdOf(startUp))) endStartUp();
  return context;
}

function traceIdOf(context: Context): string | undefined {
  return trace.getSpanContext(context)?.traceId;
}
