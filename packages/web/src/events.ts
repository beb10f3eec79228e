// Only an event that answers earlier work goes back to the context that listened for it. A click
// must not: its listener was added at start-up, or by another click.
import type { Method } from '@callspan/patch/wrap';
import { guarded } from '@callspan/runtime';
import { ROOT_CONTEXT, type Context } from '@opentelemetry/api';
import { patch, prototypeOf } from './platform';
import { active, runIn } from './store';

/** These repeat for one piece of work. A second answer of any other type is to some other work. */
const PROGRESS = ['progress', 'readystatechange'];
const ANSWERS = PROGRESS.concat(
  'load loadend error abort timeout success complete upgradeneeded open message'.split(' '),
  ['transitionend', 'animationend'],
);
const WITH_HANDLERS =
  'XMLHttpRequest XMLHttpRequestEventTarget FileReader IDBRequest IDBOpenDBRequest IDBTransaction WebSocket Worker MessagePort HTMLElement';

interface StandIn {
  call: Method;
  /** Where the listener was added, by target and type. */
  contexts: WeakMap<object, Map<string, Context>>;
}

/** One for each listener, so that the platform still sees a repeat as a repeat. */
const standIns = new WeakMap<object, StandIn>();
const listeners = new WeakMap<object, object>();

function standInFor(listener: object): StandIn {
  const contexts: StandIn['contexts'] = new WeakMap();
  function call(this: unknown, ...args: unknown[]): unknown {
    const type = (args[0] as { type?: string } | undefined)?.type ?? '';
    const byType = contexts.get(this as object);
    const added = byType?.get(type);
    if (!PROGRESS.includes(type)) byType?.delete(type);
    // An event that code dispatches belongs to that code.
    const context = active() === ROOT_CONTEXT ? (added ?? ROOT_CONTEXT) : active();
    if (typeof listener === 'function') return runIn(context, listener as Method, this, args);
    const { handleEvent } = listener as { handleEvent?: Method };
    return handleEvent && runIn(context, handleEvent, listener, args);
  }
  listeners.set(call, listener);
  standIns.set(listener, { call, contexts });
  return { call, contexts };
}

function enlist(target: object, type: string, listener: object): Method {
  const { call, contexts } = standIns.get(listener) ?? standInFor(listener);
  contexts.set(target, (contexts.get(target) ?? new Map<string, Context>()).set(type, active()));
  return call;
}

function patchListeners(prototype: object | undefined): void {
  let removePlain: Method | undefined;
  patch(prototype, 'removeEventListener', (remove) => {
    removePlain = remove;
    return function (...args) {
      const standIn = standIns.get(args[1] as object);
      if (standIn) remove.call(this, args[0], standIn.call, args[2]);
      return remove.apply(this, args);
    };
  });
  if (!removePlain) return;
  patch(prototype, 'addEventListener', (add) => {
    return function (...args) {
      const [type, listener] = args as [string, object];
      if (ANSWERS.includes(type) && Object(listener) === listener) {
        // It may have been added before tracing began, and must not run twice.
        removePlain!.apply(this, args);
        args[1] = enlist(Object(this ?? globalThis) as object, type, listener);
      }
      return add.apply(this, args);
    };
  });
}

/** A property such as `onload`. */
function patchHandler(prototype: object, type: string): void {
  const { get, set } = Object.getOwnPropertyDescriptor(prototype, `on${type}`) ?? {};
  if (!get || !set) return;
  Object.defineProperty(prototype, `on${type}`, {
    get(this: object): unknown {
      const handler = get.call(this) as object;
      return listeners.get(handler) ?? handler;
    },
    set(this: object, handler: unknown) {
      set.call(this, typeof handler === 'function' ? enlist(this, type, handler) : handler);
    },
  });
}

export function patchEvents(): void {
  patchListeners(prototypeOf('EventTarget'));
  guarded('patching event handlers', () => {
    for (const prototype of WITH_HANDLERS.split(' ').map(prototypeOf)) {
      if (prototype) for (const type of ANSWERS) patchHandler(prototype, type);
    }
  });
}
