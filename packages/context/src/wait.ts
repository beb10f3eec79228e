import {
  currentEpoch,
  now,
  roundMs,
  settleOpenCredits,
  shielded,
  toHrTime,
  VERSION,
} from '@callspan/runtime';
import { trace } from '@opentelemetry/api';
import { AsyncResource } from 'node:async_hooks';
import { disguise, hiddenField, type Method } from '@callspan/patch';
import { activeContext } from './store';

/** One caller's place in a queue or pool: its async context, and since when it has waited. */
export class Wait {
  readonly #resource = new AsyncResource('callspan.wait');
  #record: (() => void) | undefined;

  constructor(spanName: string | undefined) {
    const context = activeContext();
    if (spanName === undefined || !trace.getSpan(context)) return;
    const start = now();
    // The span is made afterwards, so that work which is dropped leaves none open.
    const record = (): void => {
      const end = now();
      const epoch = currentEpoch();
      const attributes = { 'callspan.wait_ms': roundMs(end - start) };
      trace
        .getTracer('callspan', VERSION)
        .startSpan(spanName, { startTime: toHrTime(epoch, start), attributes }, context)
        .end(toHrTime(epoch, end));
    };
    this.#record = record;
  }

  get isRecorded(): boolean {
    return this.#record !== undefined;
  }

  end(): void {
    const record = this.#record;
    this.#record = undefined;
    if (record) shielded('recording a wait', record);
  }

  /** Ends the wait, and calls `fn` in the caller's async context. */
  resume(fn: Method, thisArg: unknown, args: unknown[]): unknown {
    this.end();
    settleOpenCredits();
    return this.#resource.runInAsyncScope(fn, thisArg, ...args);
  }

  /** Ties each function among `args` to this wait. One that is queued again keeps its first. */
  bindAll(args: unknown[]): unknown[] {
    const resume = this.resume.bind(this);
    return args.map((fn) => {
      if (typeof fn !== 'function' || isBound.get(fn)) return fn;
      const bound: Method = function (...given) {
        return resume(fn as Method, this, given);
      };
      isBound.set(bound, true);
      // Queues tell an async function from one with a callback by its prototype or its length.
      return disguise(Object.setPrototypeOf(bound, Object.getPrototypeOf(fn)) as Method, fn);
    });
  }
}

const isBound = hiddenField<boolean>();
