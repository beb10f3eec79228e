// Follows callbacks from where they are scheduled to their end. All blocked detectors share it.
import { activeContext } from '@callspan/context';
import { servedRequest } from '@callspan/http';
import { disguise, hiddenField, type Method } from '@callspan/patch';
import { guarded, isOwnWork, setMeter } from '@callspan/runtime';
import type { Context } from '@opentelemetry/api';
import { createHook, executionAsyncResource } from 'node:async_hooks';
import { subscribe, unsubscribe } from 'node:diagnostics_channel';
import type { IncomingMessage } from 'node:http';
import Module from 'node:module';
import { StretchMeter, type Stretch } from './blocked-meter';
import { watchPromises } from './promise-origins';
import { captureStack, type CapturedStack } from './stacks';

const DEPTH = 12;
const MAX_CAUSES = 4;
/** These work for whoever made them. A socket may go on to serve another request. */
const SINGLE_USE = /^(PROMISE|Timeout|Immediate|TickObject|Microtask)$|^FSREQ|REQUEST$|REQWRAP$/;

/** How a callback came to be. */
export interface Scheduling {
  type: string;
  isOurs: boolean;
  /** Absent for a promise, whose origin has it. */
  stack?: CapturedStack;
  context?: Context;
  request?: string;
  /** The callback in which it was scheduled, and the length of that chain. */
  cause?: Scheduling;
  causes: number;
}

export interface Callback {
  resource: object;
  /** Absent if the resource is older than the detector. */
  scheduling: Scheduling | undefined;
  context: Context | undefined;
  request: string | undefined;
  /** How many of Node's own modules had been loaded when it began. */
  builtIns: number;
}

export type OnStretch = (stretch: Stretch, callback: Callback, newBuiltIns: string[]) => void;

const builtIns = (Reflect.get(process, 'moduleLoadList') ?? []) as string[];
const schedulings = hiddenField<Scheduling>();
const watchers = new Set<OnStretch>();
let hooks: { finish(): void; stop(): void } | undefined;

/** Returns a function that stops watching, after it has passed on the callback that is running. */
export function watchCallbacks(watcher: OnStretch): () => void {
  watchers.add(watcher);
  hooks ??= startHooks();
  return () => {
    hooks?.finish();
    watchers.delete(watcher);
    if (watchers.size > 0) return;
    hooks?.stop();
    hooks = undefined;
  };
}

function startHooks(): { finish(): void; stop(): void } {
  const meter = new StretchMeter();
  let running: Callback | undefined;
  let runningId = 0;
  let arrived: IncomingMessage | undefined;

  function init(_id: number, type: string, _trigger: number, resource: object): void {
    const scheduling: Scheduling = { type, isOurs: isOwnWork(), causes: 0 };
    schedulings.set(resource, scheduling);
    if (scheduling.isOurs) return;
    if (SINGLE_USE.test(type)) {
      scheduling.context = activeContext();
      scheduling.request = running?.request;
    }
    if (type === 'PROMISE') return;
    scheduling.stack = captureStack(init, DEPTH);
    const cause = running?.scheduling;
    if (!cause || cause.causes >= MAX_CAUSES) return;
    scheduling.cause = cause;
    scheduling.causes = cause.causes + 1;
  }

  function before(id: number): void {
    // A callback that is called from within another is part of that one's stretch.
    if (running) return;
    const resource = executionAsyncResource();
    const scheduling = schedulings.get(resource);
    if (scheduling?.isOurs) return;
    const [context, request] = [scheduling?.context, scheduling?.request];
    running = { resource, scheduling, context, request, builtIns: builtIns.length };
    runningId = id;
    meter.open();
  }

  function finish(): void {
    const callback = running;
    if (!callback) return;
    running = undefined;
    const stretch = meter.close();
    if (!stretch) return;
    const loaded = builtIns.slice(callback.builtIns);
    for (const watcher of watchers)
      guarded('the blocked detector', () => watcher(stretch, callback, loaded));
  }

  function onRequest(message: unknown): void {
    if (!running) return;
    const { request } = message as { request: IncomingMessage };
    // The query is left out, as only the SDK knows what to redact.
    running.request = `${request.method} ${request.url?.split('?', 1)[0]}`;
    arrived = request;
  }

  function after(id: number): void {
    if (id !== runningId || !running) return;
    if (arrived) running.context = servedRequest(arrived)?.context;
    arrived = undefined;
    finish();
  }

  const hook = createHook({ init, before, after }).enable();
  const stopPromises = watchPromises((origin) => meter.promiseMade(origin));
  const stopLoads = setLoadsAside(meter);
  subscribe('http.server.request.start', onRequest);
  setMeter(meter);
  return {
    finish,
    stop() {
      setMeter(undefined);
      unsubscribe('http.server.request.start', onRequest);
      stopLoads();
      stopPromises();
      hook.disable();
      meter.dispose();
    },
  };
}

function setLoadsAside(meter: StretchMeter): () => void {
  const loader = Module as unknown as { _load: Method };
  const original = loader._load;
  const load = disguise<Method>(function (...args) {
    return meter.aside(() => original.apply(this, args));
  }, original);
  loader._load = load;
  return () => {
    if (loader._load === load) loader._load = original;
  };
}
