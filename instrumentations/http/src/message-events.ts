import { hiddenField } from '@callspan/patch';
import { reportFault } from '@callspan/runtime';
import { context, type Context } from '@opentelemetry/api';
import { EventEmitter } from 'node:events';
import { intercept } from './intercept';

/** Sees a message's events without listening: Node acts on whether some events have listeners. */
export interface Observer {
  /** The context that the message's listeners run in. */
  readonly context: Context;
  beforeListeners?(message: object, event: unknown, value: unknown): void;
  afterListeners?(message: object, event: unknown): void;
}

const { listenerCount } = EventEmitter.prototype;

export const observers = hiddenField<Observer>();

/** Shows the events of every message of one class to that message's observer. */
export function observeEvents(prototype: object): void {
  intercept<EventEmitter>(prototype, 'emit', (message, emit, args) => {
    const observer = observers.get(message);
    if (!observer) return emit.apply(message, args);
    try {
      observer.beforeListeners?.(message, args[0], args[1]);
    } catch (error) {
      reportFault('HTTP tracing', error);
    }
    try {
      // Most of a message's events have no listener.
      const isHeard = args[0] === 'error' || listenerCount.call(message, args[0] as string) > 0;
      return isHeard
        ? context.with(observer.context, emit, message, ...args)
        : emit.apply(message, args);
    } finally {
      try {
        observer.afterListeners?.(message, args[0]);
      } catch (error) {
        reportFault('HTTP tracing', error);
      }
    }
  });
}
