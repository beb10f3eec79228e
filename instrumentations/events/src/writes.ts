import { activeContext, carry, runInContext } from '@callspan/context';
import { hiddenField, wrap, type Method } from '@callspan/patch';
import type { Context } from '@opentelemetry/api';
import { Duplex, Writable } from 'node:stream';

/** For each stream, the contexts of the writes in its buffer, oldest first. */
const writers = hiddenField<Context[]>();

/** A write that waits in a shared stream's buffer would be done in the context of an earlier one. */
export function patchWrites(): void {
  wrap(
    Writable.prototype,
    'write',
    (write: Method) =>
      function (...args) {
        const stream = this as Writable;
        // Only then: Node calls back for immediate writes in one tick, if they share a callback.
        if (!(stream.writableLength > 0 || stream.writableCorked > 0))
          return write.apply(this, args);
        const last = args.length - 1;
        if (last > 0 && typeof args[last] === 'function') args[last] = carry(args[last] as Method);
        const before = stream.writableLength;
        const result = write.apply(this, args);
        // A stream with `_writev` does many writes in one call, which belongs to none of them.
        if (!stream._writev && stream.writableLength > before)
          writersOf(stream)?.push(activeContext());
        return result;
      },
  );
  // Duplex copies the methods of Writable.
  Duplex.prototype.write = Writable.prototype.write;
}

function writersOf(stream: Writable): Context[] | undefined {
  if (!writers.get(stream) && Object.isExtensible(stream)) {
    const contexts: Context[] = [];
    writers.set(stream, contexts);
    wrap(
      stream,
      '_write',
      (write) =>
        function (...args) {
          const context = contexts.shift();
          return context ? runInContext(context, write, this, args) : write.apply(this, args);
        },
    );
  }
  return writers.get(stream);
}
