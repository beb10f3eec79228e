import type { RequestLine } from '@callspan/http';
import type { Hop } from './hops';

const MIN_LENGTH_TO_PRUNE = 64;

/** The checkpoints that some work has passed, newest first. It keeps none of them alive. */
export class Mark {
  /** The newest async step that was taken from here. */
  latest: Hop | undefined;
  /** The request that this path began with. */
  readonly request: RequestLine | undefined;
  readonly #checkpoint: WeakRef<object>;
  #older: Mark | undefined;
  #length: number;
  #pruneAt: number;

  constructor(checkpoint: object, older: Mark | undefined, request?: RequestLine) {
    this.#checkpoint = new WeakRef(checkpoint);
    this.#older = older;
    this.request = request ?? older?.request;
    this.#length = older ? older.#length + 1 : 1;
    this.#pruneAt = older ? older.#pruneAt : MIN_LENGTH_TO_PRUNE;
    if (this.#length >= this.#pruneAt) this.#prune();
  }

  hasPassed(checkpoint: object): boolean {
    for (const mark of this.#andOlder()) if (mark.#checkpoint.deref() === checkpoint) return true;
    return false;
  }

  *#andOlder(): Generator<Mark> {
    yield this;
    for (let mark = this.#older; mark; mark = mark.#older) yield mark;
  }

  /** Nobody can ask about a checkpoint that has been freed, so an endless loop stays small. */
  #prune(): void {
    const kept = [...this.#andOlder()].filter((mark) => mark.#checkpoint.deref());
    for (const [index, mark] of kept.entries()) mark.#older = kept[index + 1];
    this.#length = kept.length;
    this.#pruneAt = kept.length + Math.max(MIN_LENGTH_TO_PRUNE, kept.length >> 1);
  }
}
