// From Node 24 on, the values of all stores are one object, which Node calls an AsyncContextFrame.
import { ROOT_CONTEXT, type Context } from '@opentelemetry/api';
import { AsyncLocalStorage, AsyncResource } from 'node:async_hooks';

/** Node replaces it on each change, and only ever deletes from it. */
export interface Snapshot {
  readonly size: number;
  has(store: object): boolean;
  get(store: object): unknown;
}

/** The statics of Node's class. */
export interface Snapshots {
  current(): Snapshot | undefined;
  set(snapshot: Snapshot | undefined): void;
}

/** A snapshot of our store alone. Node's own is a Map, which took half of a timed call to make. */
export class LoneSnapshot implements Snapshot {
  constructor(
    private readonly store: object,
    readonly context: Context | undefined,
  ) {}

  get size(): number {
    return 1;
  }

  has(store: object): boolean {
    return store === this.store;
  }

  get(store: object): Context | undefined {
    return store === this.store ? this.context : undefined;
  }

  /** Only the app's stores are ever disabled, and it holds none of them. */
  disable(): void {}

  [Symbol.iterator](): Iterator<[object, unknown]> {
    return [[this.store, this.context] as [object, unknown]].values();
  }

  /** A logged timer shows its snapshot. */
  [Symbol.for('nodejs.util.inspect.custom')](): string {
    return '[callspan context]';
  }
}

/** A later Node gets the plain way, until it has been tested. */
const NEWEST_KNOWN_NODE = 26;

/** Nothing unless this Node has snapshots, and takes a `LoneSnapshot` for one of its own. */
export function findSnapshots(storage: AsyncLocalStorage<unknown>): Snapshots | undefined {
  if (parseInt(process.versions.node) > NEWEST_KNOWN_NODE) return undefined;
  return storage.run(ROOT_CONTEXT, () => {
    const resource = new AsyncResource('callspan', { requireManualDestroy: true }).emitDestroy();
    for (const key of Object.getOwnPropertySymbols(resource)) {
      const value = Reflect.get(resource, key) as Snapshot | undefined;
      const found = value?.constructor as Partial<Snapshots> | undefined;
      if (found?.set && found.current?.() === value && value?.get(storage) === ROOT_CONTEXT)
        return takesLone(found as Snapshots, storage) ? (found as Snapshots) : undefined;
    }
    return undefined;
  });
}

function takesLone(snapshots: Snapshots, storage: AsyncLocalStorage<unknown>): boolean {
  const before = snapshots.current();
  const other = new AsyncLocalStorage<boolean>();
  const holdsOurs = (): boolean => storage.getStore() === ROOT_CONTEXT;
  try {
    snapshots.set(new LoneSnapshot(storage, ROOT_CONTEXT));
    other.disable();
    if (!holdsOurs() || other.getStore() !== undefined) return false;
    return other.run(true, () => holdsOurs() && other.getStore() === true) && holdsOurs();
  } catch {
    return false;
  } finally {
    snapshots.set(before);
  }
}
