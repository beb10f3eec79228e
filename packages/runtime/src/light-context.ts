import type { Context } from '@opentelemetry/api';

/**
 * A context whose values are a short list. Each one of upstream's is a map and three closures, which
 * V8 puts in its old heap, and so a request's span and frames stayed until a full collection.
 */
class LightContext implements Context {
  /** Keys and values in turn. */
  readonly #entries: readonly unknown[];

  constructor(entries: readonly unknown[]) {
    this.#entries = entries;
  }

  #indexOf(key: symbol): number {
    const entries = this.#entries;
    let at = 0;
    while (at < entries.length && entries[at] !== key) at += 2;
    return at;
  }

  getValue(key: symbol): unknown {
    const at = this.#indexOf(key);
    return at < this.#entries.length ? this.#entries[at + 1] : undefined;
  }

  setValue(key: symbol, value: unknown): Context {
    const at = this.#indexOf(key);
    const entries = this.#entries;
    const next = new Array<unknown>(Math.max(entries.length, at + 2));
    for (let i = 0; i < entries.length; i++) next[i] = entries[i];
    next[at] = key;
    next[at + 1] = value;
    return new LightContext(next);
  }

  deleteValue(key: symbol): Context {
    const entries = [...this.#entries];
    entries.splice(this.#indexOf(key), 2);
    return new LightContext(entries);
  }
}

/** Stands in for `ROOT_CONTEXT` where a context is made for each request. */
export const EMPTY_CONTEXT: Context = /* @__PURE__ */ new LightContext([]);
