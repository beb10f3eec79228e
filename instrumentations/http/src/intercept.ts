import { disguise, type Method } from '@callspan/patch';

/**
 * Routes calls of `prototype[key]` through `around`. An inherited method is looked up on each call,
 * because others (`node:domain`, for one) replace `EventEmitter.prototype.emit` at any time.
 */
export function intercept<Self>(
  prototype: object,
  key: string,
  around: (self: Self, original: Method, args: unknown[]) => unknown,
): void {
  const own = Reflect.getOwnPropertyDescriptor(prototype, key);
  const holder = (own ? { [key]: own.value } : Object.getPrototypeOf(prototype)) as Record<
    string,
    Method
  >;
  function method(this: Self, ...args: unknown[]): unknown {
    return around(this, holder[key]!, args);
  }
  Object.defineProperty(prototype, key, {
    value: disguise(method, holder[key]!),
    // An inherited method that `for...in` listed, as mixins rely on, must still be listed.
    enumerable: own?.enumerable ?? true,
    configurable: true,
    writable: true,
  });
}
