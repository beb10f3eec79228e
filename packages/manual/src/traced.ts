import { ASYNC, GENERATOR, here, sites, Wrapper } from '@callspan/runtime';
import type { Context } from '@opentelemetry/api';
import { callerOf } from './caller';
import { parameterNames } from './parameters';

export type AnyFunction = (...args: never[]) => unknown;

export interface Naming {
  /** The span's name if the user gave none. */
  inferred: string;
  chosen: string | undefined;
  /** The name of the function in the source. */
  own: string;
  place: { file: string; line: number };
}

export function kindOf(fn: AnyFunction): string {
  return String(Reflect.get(fn, Symbol.toStringTag));
}

export function wrapperFor(
  fn: AnyFunction,
  { inferred, chosen, own, place }: Naming,
  flags = 0,
): Wrapper {
  const name = chosen ?? (inferred || `<anonymous>:${place.line}`);
  const [site] = sites(place.file, [[name, place.line, flags, parameterNames(fn)]]);
  const isAsync = kindOf(fn).startsWith('Async');
  return new Wrapper(site!, { name: own, isAsync, renamed: chosen !== undefined });
}

/** A proxy is the one wrapper that keeps all of a function's properties, present and future. */
export function wrapFunction<F extends AnyFunction>(fn: F, naming: () => Naming): F {
  const kind = kindOf(fn);
  const read = { GeneratorFunction: readSync, AsyncGeneratorFunction: readAsync }[kind];
  const flags = read ? GENERATOR | (read === readAsync ? ASYNC : 0) : 0;
  let wrapper: Wrapper | undefined;
  const proxy = new Proxy(fn, {
    apply(target, thisArg: unknown, args: unknown[]) {
      wrapper ??= wrapperFor(fn, naming(), flags);
      const call = (): unknown => Reflect.apply(target, thisArg, args);
      return read ? read(wrapper, call(), args, here()) : wrapper.call(call, args);
    },
  });
  copyMetadata(fn, proxy);
  return proxy;
}

function* readSync(wrapper: Wrapper, inner: unknown, args: unknown[], origin?: Context): Generator {
  const frame = wrapper.read(args, origin);
  try {
    return yield* frame.iterate(inner) as Generator;
  } catch (error) {
    wrapper.site.fail(frame, error);
    throw error;
  } finally {
    frame.exit();
  }
}

async function* readAsync(
  wrapper: Wrapper,
  inner: unknown,
  args: unknown[],
  origin?: Context,
): AsyncGenerator {
  const frame = wrapper.read(args, origin);
  try {
    return yield* frame.iterate(inner) as AsyncGenerator;
  } catch (error) {
    wrapper.site.fail(frame, error);
    throw error;
  } finally {
    frame.exit();
  }
}

interface Metadata {
  getOwnMetadataKeys?(target: object): unknown[];
  getOwnMetadata(key: unknown, target: object): unknown;
  defineMetadata(key: unknown, value: unknown, target: object): void;
}

/** reflect-metadata goes by identity, and frameworks keep routes and access guards in it. */
function copyMetadata(from: object, to: object): void {
  const store = Reflect as unknown as Metadata;
  for (const key of store.getOwnMetadataKeys?.(from) ?? []) {
    store.defineMetadata(key, store.getOwnMetadata(key, from), to);
  }
}

export function checkArguments(entry: string, fn: unknown, name: unknown): void {
  if (typeof fn !== 'function') {
    throw new TypeError(`callspan: ${entry} needs a function to trace, but got ${typeof fn}.`);
  }
  if (name !== undefined && (typeof name !== 'string' || name === '')) {
    throw new TypeError(
      `callspan: ${entry} needs the span's name to be a string that is not empty.`,
    );
  }
}

/**
 * Returns a function whose calls are traced like those of transformed code.
 *
 * @example
 * const parse = traced(yaml.parse, 'yaml.parse');
 */
export function traced<F extends AnyFunction>(fn: F, name?: string): F {
  checkArguments('traced(fn, name?)', fn, name);
  const naming = { inferred: fn.name, chosen: name, own: fn.name, place: callerOf(traced) };
  return wrapFunction(fn, () => naming);
}
