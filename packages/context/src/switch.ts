// How the store changes for one call, and changes back.
import type { Visit } from '@callspan/runtime';
import { ROOT_CONTEXT, type Context } from '@opentelemetry/api';
import { AsyncResource, executionAsyncResource, type AsyncLocalStorage } from 'node:async_hooks';

export interface Switch {
  current(): Context | undefined;
  enter(context: Context, visit: Visit): void;
  /** `context` was active before `enter`. What the call did to the app's own stores stays. */
  leave(context: Context | undefined, visit: Visit): void;
}

type Storage = AsyncLocalStorage<Context | undefined>;
/** The values of all stores. Node replaces it on each change, and only ever deletes from it. */
type Snapshot = ReadonlyMap<Storage, Context | undefined> | undefined;

/** The statics of Node's AsyncContextFrame. */
interface Snapshots {
  current(): Snapshot;
  set(snapshot: Snapshot): void;
}

/** A later Node gets the plain way, until it has been tested. */
const NEWEST_KNOWN_NODE = 26;

export function switchFor(storage: Storage): Switch {
  const key: unknown = Reflect.get(storage, 'kResourceStore');
  if (typeof key === 'symbol') return reusingResource(storage, key);
  const snapshots = parseInt(process.versions.node) <= NEWEST_KNOWN_NODE && findSnapshots(storage);
  if (snapshots) return reusingSnapshots(storage, snapshots);
  return {
    current: () => storage.getStore(),
    enter: (context) => storage.enterWith(context),
    leave: (context) => storage.enterWith(context),
  };
}

/**
 * Before Node 24 the store is a property of the running async resource. A call leaves on the same
 * one that it entered on, and not looking for it again saves a tenth of a timed call.
 */
function reusingResource(storage: Storage, key: symbol): Switch {
  type Resource = Record<symbol, Context | undefined>;
  const running = executionAsyncResource as () => Resource;
  const own = storage as { enabled?: boolean };
  return {
    current: () => (own.enabled ? running()[key] : storage.getStore()),
    enter(context, visit) {
      if (!own.enabled) storage.enterWith(context);
      const resource = running();
      resource[key] = context;
      visit.outside = resource;
    },
    leave(context, visit) {
      ((visit.outside as Resource | undefined) ?? running())[key] = context;
      visit.outside = undefined;
    },
  };
}

function findSnapshots(storage: Storage): Snapshots | undefined {
  return storage.run(ROOT_CONTEXT, () => {
    const resource = new AsyncResource('callspan', { requireManualDestroy: true }).emitDestroy();
    for (const key of Object.getOwnPropertySymbols(resource)) {
      const value = Reflect.get(resource, key) as Snapshot;
      const found = value?.constructor as Partial<Snapshots> | undefined;
      if (found?.set && found.current?.() === value && value?.get(storage) === ROOT_CONTEXT)
        return found as Snapshots;
    }
    return undefined;
  });
}

/**
 * From Node 24 on, `enterWith` copies a map, which takes 100 ns or more. A call does that once, and
 * then swaps the two maps at each await and at its exit, as long as the app has changed neither.
 */
function reusingSnapshots(storage: Storage, snapshots: Snapshots): Switch {
  const swap = (from: unknown, to: Snapshot, context: Context | undefined): boolean => {
    const current = snapshots.current();
    if (!to || current !== from || to.size !== current?.size || to.get(storage) !== context)
      return false;
    snapshots.set(to);
    return true;
  };
  return {
    current: () => storage.getStore(),
    enter(context, visit) {
      if (swap(visit.outside, visit.inside as Snapshot, context)) return;
      const outside = snapshots.current();
      // With no store but ours there is nothing to copy, and it takes 30 ns.
      if (outside?.size === 1 && outside.has(storage)) snapshots.set(undefined);
      try {
        storage.enterWith(context);
      } catch (overflow) {
        snapshots.set(outside);
        throw overflow;
      }
      visit.outside = outside;
      visit.inside = snapshots.current();
    },
    leave(context, visit) {
      // Had `outside` not held our store, the app could have disabled one with no change in size.
      const outside = visit.outside as Snapshot;
      const isSwapped = outside?.has(storage) && swap(visit.inside, outside, context);
      // A call that never goes on must not keep the values of the app's stores alive.
      if (!isSwapped || outside!.size > 1) visit.outside = visit.inside = undefined;
      if (!isSwapped) storage.enterWith(context);
    },
  };
}
