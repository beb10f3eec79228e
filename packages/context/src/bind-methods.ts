import { hiddenField, wrap, type Method } from '@callspan/patch';

const isPatched = hiddenField<boolean>();

/** Replaces a method of the user's object, unless an earlier call has. */
export function patchOnce(target: object, name: string, make: (original: Method) => Method): void {
  if (isPatched.get(Reflect.get(target, name))) return;
  wrap(target, name, make);
  isPatched.set(Reflect.get(target, name) as Method, true);
}

/** The methods that the user named, or else the first of `usual` that `target` has. */
export function methodsOf(
  helper: string,
  target: unknown,
  named: string | readonly string[] | undefined,
  usual: readonly string[] = [],
): string[] {
  if (Object(target) !== target) {
    const got = target === null ? 'null' : typeof target;
    throw new TypeError(`callspan: ${helper} needs an object, but got ${got}.`);
  }
  const has = (name: string): boolean => typeof Reflect.get(target as object, name) === 'function';
  const names = named === undefined ? usual.filter(has).slice(0, 1) : [named].flat();
  if (names.length === 0) {
    throw new TypeError(
      `callspan: ${helper} found none of the methods ${usual.join(', ')}. Name yours with { method: 'name' }.`,
    );
  }
  const missing = names.filter((name) => !has(name));
  if (missing.length > 0) {
    throw new TypeError(`callspan: ${helper} found no method "${missing[0]}" on its object.`);
  }
  return names;
}

export function checkOptions(helper: string, options: { waitSpan?: unknown }): void {
  if (typeof options !== 'object' || options === null) {
    throw new TypeError(`callspan: ${helper} takes options such as { method: 'name' }.`);
  }
  const { waitSpan } = options;
  if (waitSpan !== undefined && (typeof waitSpan !== 'string' || waitSpan === '')) {
    throw new TypeError(`callspan: waitSpan of ${helper} is a span's name, such as 'wait for db'.`);
  }
}
