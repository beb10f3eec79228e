import { callerOf } from './caller';
import { checkArguments, wrapFunction, type AnyFunction } from './traced';

/** A decorator for methods and accessors, standard or legacy (`experimentalDecorators`). */
export interface TracedDecorator {
  <F extends (...args: never[]) => unknown>(
    method: F,
    context: { kind: 'method' | 'getter' | 'setter' },
  ): F;
  <T>(
    target: object,
    key: string | symbol,
    descriptor: TypedPropertyDescriptor<T>,
  ): TypedPropertyDescriptor<T>;
}

type StandardContext =
  ClassMethodDecoratorContext | ClassGetterDecoratorContext | ClassSetterDecoratorContext;

const PREFIXES: Record<string, string | undefined> = { method: '', getter: 'get ', setter: 'set ' };

/**
 * Traces a method, as `Class.method` unless a name is given.
 *
 * @example
 * class Cart {
 *   \@Traced() async checkout() {}
 * }
 */
export function Traced(name?: string): TracedDecorator {
  checkArguments('@Traced(name?)', Traced, name);
  const place = callerOf(Traced);
  const wrap = (fn: AnyFunction, own: string, owner: () => string): AnyFunction =>
    wrapFunction(fn, () => ({
      inferred: owner() ? `${owner()}.${own}` : own,
      chosen: name,
      own,
      place,
    }));

  function standard(fn: AnyFunction, context: StandardContext): AnyFunction {
    const prefix = PREFIXES[context.kind];
    if (prefix === undefined) throw misplaced(context.name);
    // A standard decorator is not told its class, so the first instance tells us.
    let owner = '';
    context.addInitializer(function (this: unknown) {
      owner ||= declaringClass(this as object, context.name);
    });
    return wrap(fn, prefix + keyText(context.name), () => owner);
  }

  function legacy(
    target: object,
    key: string | symbol,
    descriptor?: PropertyDescriptor,
  ): PropertyDescriptor {
    const parts = (
      [
        ['value', ''],
        ['get', 'get '],
        ['set', 'set '],
      ] as const
    ).filter(([part]) => typeof descriptor?.[part] === 'function');
    if (!descriptor || parts.length === 0) throw misplaced(key ?? 'a class');
    for (const [part, prefix] of parts) {
      descriptor[part] = wrap(descriptor[part] as AnyFunction, prefix + keyText(key), () =>
        nameOfClass(target),
      );
    }
    return descriptor;
  }

  return ((target: never, key: never, descriptor?: PropertyDescriptor) =>
    typeof key === 'object'
      ? standard(target, key)
      : legacy(target, key, descriptor)) as TracedDecorator;
}

function misplaced(key: string | symbol | undefined): TypeError {
  return new TypeError(
    `callspan: @Traced() goes on a method or accessor, which ${String(key)} is not. For a field, use traced(fn).`,
  );
}

function keyText(key: string | symbol): string {
  return typeof key === 'symbol' ? `[${key.description}]` : key;
}

function nameOfClass(holder: object): string {
  return typeof holder === 'function' ? holder.name : holder.constructor.name;
}

function declaringClass(instance: object, key: string | symbol): string {
  let holder: object | null = instance;
  while (holder && !Object.hasOwn(holder, key))
    holder = Object.getPrototypeOf(holder) as object | null;
  return nameOfClass(holder ?? instance);
}
