import type { Namespace } from './namespace';

type Callable = (...args: unknown[]) => unknown;

interface Slot {
  kind: string;
  /** The key of the replacement among a context's values. */
  key: symbol;
  /** The namespaces in which it has ever been replaced. */
  namespaces: Set<Namespace>;
  current(): object;
}

const slots = new WeakMap<object, Slot>();
const methods = new WeakMap<object, Callable>();

/**
 * Stands in for an object, function or class. Each use goes to the replacement that the current
 * context has, else to `target`.
 *
 * @example
 * export const log = contextProxy(pino());
 * // in a request:
 * namespace.replace(log, log.child({ requestId }));
 */
export function contextProxy<Target extends object>(target: Target): Target {
  if (Object(target) !== target) {
    throw new TypeError(
      `contextProxy() takes an object, function or class, not ${kindOf(target)}.`,
    );
  }
  const key = Symbol('callspan.replacement');
  const namespaces = new Set<Namespace>();
  const current = (): object => {
    for (const namespace of namespaces) {
      const replacement = namespace.get<object>(key);
      if (replacement) return replacement;
    }
    return target;
  };
  const proxy = new Proxy(blankFor(target, current), forwardingTo(current));
  slots.set(proxy, { kind: kindOf(target), key, namespaces, current });
  return proxy as Target;
}

export function setReplacement(namespace: Namespace, proxy: object, replacement: object): void {
  const slot = slots.get(proxy);
  if (!slot)
    throw new TypeError('replace() takes what contextProxy() returned as its first argument.');
  if (kindOf(replacement) !== slot.kind) {
    throw new TypeError(
      `replace() was given ${kindOf(replacement)} for a proxy of ${slot.kind}. They must be of one kind.`,
    );
  }
  // A proxy is resolved now: two that forwarded to each other would never end.
  namespace.set(slot.key, behind(replacement));
  slot.namespaces.add(namespace);
}

function kindOf(value: unknown): string {
  if (value === null || value === undefined) return String(value);
  if (Array.isArray(value)) return 'an array';
  return typeof value === 'object' ? 'an object' : `a ${typeof value}`;
}

/** What `value` forwards to now if it is a context proxy, else `value`. */
function behind<Value>(value: Value): Value {
  const slot = slots.get(value as object);
  return slot ? behind(slot.current() as Value) : value;
}

/**
 * A proxy may not contradict the fixed properties of the object that it is made on, so it is made
 * on an empty one. That lets a frozen target be replaced.
 */
function blankFor(target: object, current: () => object): object {
  // A bound function can be constructed, but has no fixed `prototype`.
  const blank =
    typeof target === 'function' ? function () {}.bind(null) : Array.isArray(target) ? [] : {};
  // `console.log` goes round the traps.
  return Object.assign(blank, { [Symbol.for('nodejs.util.inspect.custom')]: current });
}

function forwardingTo(current: () => object): ProxyHandler<object> {
  const isLength = (blank: object, key: PropertyKey): boolean =>
    key === 'length' && Array.isArray(blank);
  return {
    get(_, key, receiver) {
      const value: unknown = Reflect.get(current(), key, behind(receiver));
      return isMethod(key, value) ? onRealReceiver(value) : value;
    },
    set: (_, key, value, receiver) => Reflect.set(current(), key, value, behind(receiver)),
    has: (_, key) => Reflect.has(current(), key),
    deleteProperty: (_, key) => Reflect.deleteProperty(current(), key),
    ownKeys: () => Reflect.ownKeys(current()),
    getPrototypeOf: () => Reflect.getPrototypeOf(current()),
    setPrototypeOf: (_, prototype) => Reflect.setPrototypeOf(current(), prototype),
    apply: (_, thisArg, args) => Reflect.apply(current() as Callable, thisArg, args),
    construct: (_, args, newTarget) =>
      Reflect.construct(current() as Callable, args, behind(newTarget)),
    // The next context may answer differently, so nothing is reported or made as fixed.
    getOwnPropertyDescriptor(blank, key) {
      const property = Reflect.getOwnPropertyDescriptor(current(), key);
      if (isLength(blank, key)) return { ...property, writable: true };
      return property && { ...property, configurable: true };
    },
    defineProperty(blank, key, property) {
      const fixes = isLength(blank, key)
        ? property.writable === false
        : property.configurable === false;
      return !fixes && Reflect.defineProperty(current(), key, property);
    },
    preventExtensions: () => false,
  };
}

function isMethod(key: PropertyKey, value: unknown): value is Callable {
  if (typeof value !== 'function' || key === 'constructor' || key === 'prototype') return false;
  // Left as it is, `proxy.bind()` binds the proxy, and so goes on forwarding.
  if (value === Function.prototype.bind) return false;
  const isClass = Reflect.getOwnPropertyDescriptor(value, 'prototype')?.writable === false;
  return !isClass;
}

/** Private fields, and the internals of a Map or Date, cannot be reached through a proxy. */
function onRealReceiver(method: Callable): Callable {
  let forwarder = methods.get(method);
  if (!forwarder) {
    forwarder = new Proxy(method, {
      apply: (_, thisArg, args) => Reflect.apply(method, behind(thisArg), args),
    });
    methods.set(method, forwarder).set(forwarder, forwarder);
  }
  return forwarder;
}
