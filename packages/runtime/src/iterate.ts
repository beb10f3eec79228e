import type { Frame } from './frame';

type Steps = Pick<Frame, 'site' | 'resume' | 'yielding'>;

type Method = (...args: unknown[]) => unknown;

/**
 * `for await` and `yield*` suspend where no code of ours can stand. This view of the iterable runs
 * each step in the frame and then leaves it. It reads what the language reads, in the same order.
 * `source` is the operand's text, which V8 quotes when it is not iterable.
 */
export function iterateInFrame(frame: Steps, iterable: unknown, source = 'value'): unknown {
  if (iterable == null) return iterable;
  const view = {};
  // Engines that lack `Symbol.asyncIterator` run compiled code, which falls back on the string.
  const keys = [Symbol.asyncIterator ?? '@@asyncIterator', Symbol.iterator];
  for (const key of keys) {
    Object.defineProperty(view, key, {
      get() {
        const open = (iterable as Record<PropertyKey, unknown>)[key];
        if (typeof open === 'function') {
          const adapted = key === Symbol.iterator && frame.site.isAsync;
          return () => stepInFrame(frame, Reflect.apply(open, iterable, []), adapted);
        }
        if (!frame.site.isAsync || (open == null && key !== Symbol.iterator)) return open;
        throw withoutOurFrames(new TypeError(`${source} is not async iterable`));
      },
    });
  }
  return view;
}

/** For `for (x of await y)`, where V8's own message would quote generated code. */
export function checkedIterable(value: unknown): unknown {
  if (Array.isArray(value)) return value;
  return {
    [Symbol.iterator]() {
      const open = (value as Partial<Iterable<unknown>> | undefined)?.[Symbol.iterator];
      if (typeof open === 'function') return Reflect.apply(open, value, []);
      throw withoutOurFrames(new TypeError('(intermediate value) is not iterable'));
    },
  };
}

function withoutOurFrames(error: Error): Error {
  error.stack = error.stack?.replace(/\n.*/, '');
  return error;
}

function stepInFrame(frame: Steps, iterator: unknown, adapted: boolean): unknown {
  if (Object(iterator) !== iterator) return iterator;
  const step = (name: string): unknown => {
    const method = (iterator as Record<string, unknown>)[name];
    // Closing a sync iterator from async code awaits even when there is no `return` to call.
    if (method == null && adapted && name === 'return') frame.yielding();
    if (typeof method !== 'function') return method;
    return (...args: unknown[]) => {
      frame.resume();
      try {
        return frame.yielding(Reflect.apply(method as Method, iterator, args));
      } finally {
        // What a sync iterator throws becomes a rejection, which is awaited too.
        if (adapted) frame.yielding();
      }
    };
  };
  return {
    get next() {
      return step('next');
    },
    get return() {
      return step('return');
    },
    get throw() {
      return step('throw');
    },
  };
}
