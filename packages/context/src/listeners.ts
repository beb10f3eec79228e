import { hiddenField, wrap, type Method } from '@callspan/patch';
import { EventEmitter } from 'node:events';

export type Listener = Method & { listener?: Listener };
/** Returns the listener to register in place of the given one, or the same one. */
export type BindListener = (listener: Listener, emitter: object) => Listener;

interface Emitter {
  listeners?(event: unknown): Listener[];
  rawListeners?(event: unknown): Listener[];
}

/** What each of our wrappers stands for. */
const inner = hiddenField<Listener>();
const raw = EventEmitter.prototype.rawListeners as (event: unknown) => Listener[];

function unwrapped(listener: Listener): Listener {
  for (let next = inner.get(listener); next; next = inner.get(listener)) listener = next;
  return listener;
}

/**
 * Passes each listener that is added from now on through `bindOne`, on one emitter or on a
 * prototype. Removing, counting and listing listeners work as before.
 */
export function bindListeners(target: object, bindOne: BindListener): void {
  const isNodes = target instanceof EventEmitter || target === EventEmitter.prototype;
  // Node's `once` goes through `on`; other libraries' does not.
  const adders = [
    'on',
    'addListener',
    'prependListener',
    ...(isNodes ? [] : ['once', 'prependOnceListener']),
  ];
  const registered = isNodes ? raw : (target as Emitter).listeners;
  wrapEach(
    target,
    adders,
    (add) =>
      function (...args) {
        const listener = args[1] as Listener;
        const bound = typeof listener === 'function' ? bindOne(listener, this as object) : listener;
        if (bound !== listener) {
          inner.set(bound, listener);
          // Node knows a wrapper by this property, as it does those of `once`.
          bound.listener = listener.listener ?? listener;
          args[1] = bound;
        }
        return add.apply(this, args);
      },
  );
  wrapEach(
    target,
    ['off', 'removeListener'],
    (remove) =>
      function (...args) {
        const listener = args[1] as Listener | undefined;
        // Node finds a plain listener by itself, but not the wrapper of a `once` inside ours.
        if (typeof listener === 'function' && (!isNodes || listener.listener)) {
          args[1] =
            registered?.call(this, args[0]).findLast((it) => unwrapped(it) === listener) ??
            listener;
        }
        return remove.apply(this, args);
      },
  );
  wrapEach(
    target,
    [isNodes ? 'rawListeners' : 'listeners'],
    (list) =>
      function (...args) {
        return (list.apply(this, args) as Listener[]).map(unwrapped);
      },
  );
}

/** Methods that were one function, such as `on` and `addListener`, stay one. */
function wrapEach(
  target: object,
  keys: readonly string[],
  make: (original: Method) => Method,
): void {
  const wrappers = new Map<Method, Method>();
  for (const key of keys) {
    if (typeof Reflect.get(target, key) !== 'function') continue;
    wrap(target, key, (original: Method) => {
      if (!wrappers.has(original)) wrappers.set(original, make(original));
      return wrappers.get(original)!;
    });
  }
}
