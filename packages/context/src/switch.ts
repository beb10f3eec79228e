// How the store changes for one call, and changes back.
import type { Visit } from '@callspan/runtime';
import type { Context } from '@opentelemetry/api';
import { executionAsyncResource, type AsyncLocalStorage } from 'node:async_hooks';
import { findSnapshots, LoneSnapshot, type Snapshot, type Snapshots } from './snapshots';

export interface Switch {
  current(): Context | undefined;
  enter(context: Context, visit: Visit): void;
  /** `context` was active before `enter`. What the call did to the app's own stores stays. */
  leave(context: Context | undefined, visit: Visit): void;
}

type Storage = AsyncLocalStorage<Context | undefined>;

export function switchFor(storage: Storage): Switch {
  const key: unknown = Reflect.get(storage, 'kResourceStore');
  if (typeof key === 'symbol') return reusingResource(storage, key);
  const snapshots = findSnapshots(storage);
  if (snapshots) return settingSnapshots(storage, snapshots);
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

/**
 * From Node 24 on, `enterWith` copies a map, which takes 100 ns or more. With no store but ours
 * there is nothing to copy. Otherwise a call puts back the map that it found, if the app has changed
 * neither that one nor the copy.
 */
function settingSnapshots(storage: Storage, snapshots: Snapshots): Switch {
  const isLone = (snapshot: Snapshot | undefined): boolean =>
    snapshot instanceof LoneSnapshot || !snapshot || (snapshot.size === 1 && snapshot.has(storage));
  return {
    current() {
      const snapshot = snapshots.current();
      return snapshot instanceof LoneSnapshot ? snapshot.context : storage.getStore();
    },
    enter(context, visit) {
      const outside = snapshots.current();
      if (isLone(outside)) return snapshots.set(new LoneSnapshot(storage, context));
      storage.enterWith(context);
      visit.outside = outside;
      visit.inside = snapshots.current();
    },
    leave(context, visit) {
      const current = snapshots.current();
      const outside = visit.outside as Snapshot | undefined;
      const isUntouched = outside !== undefined && current === visit.inside;
      // A call that never goes on must not keep the values of the app's stores alive.
      visit.outside = visit.inside = undefined;
      if (isLone(current)) return snapshots.set(new LoneSnapshot(storage, context));
      // Had `outside` not held our store, the app could have disabled one with no change in size.
      const isSame = isUntouched && outside.has(storage) && outside.size === current!.size;
      if (isSame && outside.get(storage) === context) snapshots.set(outside);
      else storage.enterWith(context);
    },
  };
}
