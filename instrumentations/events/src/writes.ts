import { carry } from '@callspan/context';
import { wrap, type Method } from '@callspan/patch';
import { Duplex, Writable } from 'node:stream';

/** A write that waits in a shared stream's buffer would call back in the context of an earlier one. */
export function patchWrites(): void {
  wrap(
    Writable.prototype,
    'write',
    (write: Method) =>
      function (...args) {
        const last = args.length - 1;
        const stream = this as Writable;
        // Only then: Node calls back for immediate writes in one tick, if they share a callback.
        if (
          last > 0 &&
          typeof args[last] === 'function' &&
          (stream.writableLength > 0 || stream.writableCorked > 0)
        ) {
          args[last] = carry(args[last] as Method);
        }
        return write.apply(this, args);
      },
  );
  // Duplex copies the methods of Writable.
  Duplex.prototype.write = Writable.prototype.write;
}
