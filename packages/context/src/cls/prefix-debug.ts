import { printable } from '@callspan/runtime';
import { inspect } from 'node:util';
import { requireNamespace, type Namespace } from './namespace';

/**
 * Puts a namespace's value, where there is one, before the message of each `debug` line.
 *
 * @example
 * prefixDebug(require('debug'), session, 'requestId'); // app:db [r-42] connected
 */
export function prefixDebug(
  debug: { formatArgs(args: unknown[]): void },
  namespace: Namespace,
  key: PropertyKey,
): void {
  const formatArgs = debug?.formatArgs;
  if (typeof formatArgs !== 'function') {
    throw new TypeError(
      "prefixDebug() takes the debug module itself, as in require('debug'), not a logger made by it.",
    );
  }
  requireNamespace('prefixDebug', namespace);
  debug.formatArgs = function (this: { useColors?: boolean }, args) {
    const value = namespace.get(key);
    if (value !== undefined && value !== null) {
      const text = printable(
        typeof value === 'string' ? value : inspect(value, { breakLength: Infinity }),
      );
      // The message is a format string only if arguments follow it. Colours add one.
      const isFormat = args.length > 1 || this.useColors;
      args[0] = `[${isFormat ? text.replaceAll('%', '%%') : text}] ${args[0]}`;
    }
    formatArgs.call(this, args);
  };
}
