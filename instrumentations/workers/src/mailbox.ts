import { warnOnce } from '@callspan/runtime';

const CAPACITY = 2 ** 18;
/** The header's cells: bytes written and read so far (both wrap), and two thread ids. */
const [WRITTEN, READ, ADDRESSEE, READER] = [0, 1, 2, 3];
const HEADER_BYTES = 16;

/**
 * Carries handovers to one thread, beside its messages. It is a ring of lines in shared memory,
 * which can be written before the thread runs, keeps nothing alive, and does not grow if nobody
 * reads it. A BroadcastChannel would lose what is sent before the thread has opened it.
 */
export class Mailbox {
  readonly #header: Uint32Array;
  readonly #ring: Buffer;
  readonly #arrived = new Map<string, string>();

  constructor(readonly memory = new SharedArrayBuffer(HEADER_BYTES + CAPACITY)) {
    this.#header = new Uint32Array(memory, 0, HEADER_BYTES / 4);
    this.#ring = Buffer.from(memory, HEADER_BYTES);
  }

  /** Leaves a handover under `key`, in place of any earlier one. False if there is no room. */
  put(threadId: number, key: string, handover: string): boolean {
    const header = this.#header;
    const line = Buffer.from(`${key} ${handover}\n`);
    const written = Atomics.load(header, WRITTEN);
    const used = (written - Atomics.load(header, READ)) >>> 0;
    // An empty handover withdraws the one before it, so room for that is always left.
    if (used + line.length + (handover ? key.length + 2 : 0) > CAPACITY) {
      if (Atomics.load(header, READER) === threadId) warnOfBacklog(threadId);
      return false;
    }
    const copied = line.copy(this.#ring, written % CAPACITY);
    line.copy(this.#ring, 0, copied);
    Atomics.store(header, ADDRESSEE, threadId);
    Atomics.store(header, WRITTEN, written + line.length);
    return true;
  }

  open(threadId: number): void {
    Atomics.store(this.#header, READER, threadId);
  }

  take(threadId: number, key: string): string | undefined {
    // An untraced thread passes its mailbox on to the threads that it starts.
    if (Atomics.load(this.#header, ADDRESSEE) !== threadId) return undefined;
    this.#collect();
    const handover = this.#arrived.get(key);
    this.#arrived.delete(key);
    return handover;
  }

  #collect(): void {
    const read = Atomics.load(this.#header, READ);
    const length = (Atomics.load(this.#header, WRITTEN) - read) >>> 0;
    if (length === 0) return;
    const start = read % CAPACITY;
    const head = this.#ring.subarray(start, start + length);
    const text = Buffer.concat([head, this.#ring.subarray(0, length - head.length)]).toString();
    Atomics.store(this.#header, READ, read + length);
    for (const line of text.slice(0, -1).split('\n')) {
      const space = line.indexOf(' ');
      this.#arrived.set(line.slice(0, space), line.slice(space + 1));
    }
  }
}

function warnOfBacklog(threadId: number): void {
  warnOnce(
    'worker backlog',
    `worker thread ${threadId} has too many unread messages, so further ones are handled outside their sender's trace. Send it fewer at a time.`,
  );
}
