// From Node 24 on, the values of all stores are one object, which Node calls an AsyncContextFrame.
import { EMPTY_CONTEXT } from '@callspan/runtime';
import { ROOT_CONTEXT, type Context } from '@opentelemetry/api';
import { AsyncLocalStorage, AsyncResource } from 'node:async_hooks';

/** Node replaces it on each change, and only ever deletes from it. */
export interface Snapshot extends Iterable<[object, unknown]> {
  readonly size?: number;
  has(store: object): boolean;
  get(store: object): unknown;
  disable(store: object): void;
}

/** Node's class. */
export interface Snapshots {
  new (): Snapshot;
  current(): Snapshot | undefined;
  set(snapshot: Snapshot | undefined): void;
}

/**
 * Stands in for a copy of `below` that differs in our store. A real copy is a new Map, which takes
 * 100 ns or more, and would keep a store that the app then disables.
 */
export class Layer implements Snapshot {
  constructor(
    private readonly store: object,
    readonly context: Context | undefined,
    readonly below: Snapshot | undefined,
  ) {}

  has(store: object): boolean {
    return store === this.store || this.below?.has(store) === true;
  }

  get(store: object): unknown {
    return store === this.store ? this.context : this.below?.get(store);
  }

  /** Only the app's stores are ever disabled. */
  disable(store: object): void {
    this.below?.disable(store);
  }

  [Symbol.iterator](): Iterator<[object, unknown]> {
    const ours: [object, unknown] = [this.store, this.context];
    return (this.below ? [...this.below, ours] : [ours]).values();
  }

  /** A logged immediate shows its snapshot. */
  [Symbol.for('nodejs.util.inspect.custom')](): string {
    return '[callspan context]';
  }
}

/** A later Node gets the plain way, until it has been tested. */
const NEWEST_KNOWN_NODE = 26;

/** Nothing unless this Node has snapshots, and takes a `Layer` for one of its own. */
export function findSnapshots(storage: AsyncLocalStorage<unknown>): Snapshots | undefined {
  if (parseInt(process.versions.node) > NEWEST_KNOWN_NODE) return undefined;
  return storage.run(ROOT_CONTEXT, () => {
    const resource = new AsyncResource('callspan', { requireManualDestroy: true }).emitDestroy();
    for (const key of Object.getOwnPropertySymbols(resource)) {
      const value = Reflect.get(resource, key) as Snapshot | undefined;
      const found = value?.constructor as Partial<Snapshots> | undefined;
      if (found?.set && found.current?.() === value && value?.get(storage) === ROOT_CONTEXT)
        return takesLayer(found as Snapshots, storage) ? (found as Snapshots) : undefined;
    }
    return undefined;
  });
}

function takesLayer(snapshots: Snapshots, storage: AsyncLocalStorage<unknown>): boolean {
  const before = snapshots.current();
  const other = new AsyncLocalStorage<number>();
  const holds = (value?: number): boolean =>
    storage.getStore() === EMPTY_CONTEXT && other.getStore() === value;
  const lay = (): void => snapshots.set(new Layer(storage, EMPTY_CONTEXT, snapshots.current()));
  try {
    other.enterWith(1);
    lay();
    if (!holds(1) || !other.run(2, holds, 2)) return false;
    lay();
    other.disable();
    return holds(undefined);
  } catch {
    return false;
  } finally {
    snapshots.set(before);
  }
}
