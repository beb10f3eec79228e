export type Method = (this: unknown, ...args: unknown[]) => unknown;

/** Gives `wrapper` the name, length and other properties of `original` (`promisify.custom` too). */
export function disguise<F extends object>(wrapper: F, original: object): F {
  for (const key of Reflect.ownKeys(original)) {
    if (key === 'arguments' || key === 'caller') continue;
    Reflect.defineProperty(wrapper, key, Reflect.getOwnPropertyDescriptor(original, key)!);
  }
  return wrapper;
}

/**
 * Replaces the method `target[key]` with `make(original)`, and keeps how it looks from outside.
 * Throws if there is no such method, which switches off the patch that asked.
 */
export function wrap<F extends object = Method>(
  target: object,
  key: PropertyKey,
  make: (original: F) => F,
): void {
  const original: unknown = Reflect.get(target, key);
  if (typeof original !== 'function') throw new TypeError(`${String(key)} is not a function`);
  const own = Reflect.getOwnPropertyDescriptor(target, key);
  Object.defineProperty(target, key, {
    value: disguise(make(original as F), original),
    enumerable: own?.enumerable ?? false,
    configurable: own?.configurable ?? true,
    writable: true,
  });
}
