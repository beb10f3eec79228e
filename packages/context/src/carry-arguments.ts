import { wrap, type Method } from '@callspan/patch';
import { carry } from './store';

/**
 * Patches `target[key]` so that the functions passed at `positions` run in the context of the
 * call. A negative position counts from the end.
 */
export function carryArguments(target: object, key: string, ...positions: number[]): void {
  wrap(
    target,
    key,
    (method: Method) =>
      function (...args) {
        for (const position of positions) {
          const index = position < 0 ? args.length + position : position;
          if (typeof args[index] === 'function') args[index] = carry(args[index] as Method);
        }
        return method.apply(this, args);
      },
  );
}
