import { bindListeners } from '@callspan/context';
import { EventEmitter } from 'node:events';
import { patchAsyncResource } from './async-resource';
import { patchEventTarget } from './event-target';
import { whileItLasts } from './while-it-lasts';
import { patchWrites } from './writes';

let enabled = false;

/** A server's listeners serve later requests, even if it was set up inside a span. */
function isServer(emitter: object): boolean {
  return '_connections' in emitter && 'listen' in emitter;
}

export function enableEvents(): void {
  if (enabled) return;
  enabled = true;
  bindListeners(EventEmitter.prototype, (listener, emitter) => {
    const bound = whileItLasts(listener);
    return bound !== listener && isServer(emitter) ? listener : bound;
  });
  patchAsyncResource();
  patchWrites();
  patchEventTarget();
}
