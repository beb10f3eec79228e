import { state } from './host';

const functionText = Function.prototype.toString;

/** A proxy: any look at it would run the app's code. Only Node can tell. */
export function isOpaque(value: object): boolean {
  return state.host?.isProxy?.(value) ?? false;
}

/** Reads a property, own or inherited, unless that would run a getter or trap of the app's. */
export function dataProperty(target: object, key: PropertyKey): unknown {
  let holder: object | null = target;
  for (; holder && !isOpaque(holder); holder = Object.getPrototypeOf(holder) as object | null) {
    const property = Object.getOwnPropertyDescriptor(holder, key);
    if (!property) continue;
    if (!property.get) return property.value;
    const builtIn = isNative(property.get) || isDomException(holder);
    try {
      return builtIn ? property.get.call(target) : undefined;
    } catch {
      return undefined;
    }
  }
  return undefined;
}

/** Newer engines keep `stack` behind a native getter. A bound function only looks native. */
function isNative(getter: () => unknown): boolean {
  if (isOpaque(getter) || !functionText.call(getter).endsWith('{ [native code] }')) return false;
  return !String(Object.getOwnPropertyDescriptor(getter, 'name')?.value).startsWith('bound ');
}

export function className(value: object): string | undefined {
  const constructor = dataProperty(value, 'constructor');
  const name = typeof constructor === 'function' ? dataProperty(constructor, 'name') : undefined;
  return typeof name === 'string' && name ? name : undefined;
}

/** In Node its `name` and `message` are getters written in JavaScript, but not the app's. */
function isDomException(prototype: object): boolean {
  return Object.getOwnPropertyDescriptor(prototype, Symbol.toStringTag)?.value === 'DOMException';
}
