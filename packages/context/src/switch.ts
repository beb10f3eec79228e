// How the store changes for one call, and changes back.
import type { Visit } from '@callspan/runtime';
import { ROOT_CONTEXT, type Context } from '@opentelemetry/api';
import { executionAsyncResource, type AsyncLocalStorage } from 'node:async_hooks';
import { findSnapshots, Layer, type Snapshot, type Snapshots } from './snapshots';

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
  if (snapshots) return layering(storage, snapshots);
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

/** The copy that a call runs on, and what it was made from. */
interface Detour {
  original: Snapshot;
  copy: Snapshot | undefined;
}

/** From Node 24 on, our context is laid over the app's snapshot, which stays the one it is untraced. */
function layering(storage: Storage, snapshots: Snapshots): Switch {
  function appsSnapshot(): Snapshot | undefined {
    const snapshot = snapshots.current();
    if (snapshot instanceof Layer) return snapshot.below;
    return snapshot?.size === 1 && snapshot.has(storage) ? undefined : snapshot;
  }
  function lay(context: Context | undefined, below: Snapshot | undefined): void {
    // The layers of two copies of callspan would pile up on each other.
    if (below && !(below instanceof snapshots)) storage.enterWith(context);
    else snapshots.set(new Layer(storage, context, below));
  }
  return {
    current() {
      const snapshot = snapshots.current();
      return snapshot instanceof Layer ? snapshot.context : storage.getStore();
    },
    enter(context, visit) {
      const original = appsSnapshot();
      if (context !== ROOT_CONTEXT || !original?.has(storage)) return lay(context, original);
      // The app's snapshot holds the trace that it was made in, and a long timer must let go of that.
      storage.enterWith(context);
      visit.outside = { original, copy: snapshots.current() } satisfies Detour;
    },
    leave(context, visit) {
      const snapshot = appsSnapshot();
      const detour = visit.outside as Detour | undefined;
      const isUnchanged = detour?.copy === snapshot && detour?.original.size === snapshot?.size;
      lay(context, detour && isUnchanged ? detour.original : snapshot);
    },
  };
}
