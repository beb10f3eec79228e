// Notes where each timer and handle is made. All trackers share the one hook, which has no
// `destroy` callback: that would make Node follow the collection of every promise.
import { hiddenField } from '@callspan/patch';
import { guarded, isOwnWork, warnOnce } from '@callspan/runtime';
import { schedulingContext } from '@callspan/timers';
import { createHook } from 'node:async_hooks';
import { subscribe, unsubscribe } from 'node:diagnostics_channel';
import { captureStack, type CapturedStack } from '../stacks';
import { Resource, type Handle, type Owner, type ResourceType } from './resource';

const DEPTH = 40;
const MAX_OPEN = 50_000;
const MIN_PRUNE_AT = 256;
const TYPES = new Map<string, ResourceType>([
  ['Timeout', 'timer'],
  ['TCPWRAP', 'socket'],
  ['PIPEWRAP', 'socket'],
  ['UDPWRAP', 'socket'],
  ['TCPSERVERWRAP', 'server'],
  ['PIPESERVERWRAP', 'server'],
  ['PROCESSWRAP', 'child process'],
  ['WORKER', 'worker'],
  ['FSEVENTWRAP', 'watcher'],
  ['STATWATCHER', 'watcher'],
]);

/** Only its handle holds a Resource, so tracking keeps nothing in memory that has been closed. */
const resources = hiddenField<Resource>();
const askedAt = hiddenField<CapturedStack>();
const watches = new Set<Watch>();
/** By async id, which is the trigger id of the connections that they accept. */
const servers = new Map<number, WeakRef<Resource>>();
const latest: Partial<Record<ResourceType, WeakRef<Resource>>> = {};
/** The watches that a server or child process is in, and so its parts too. */
const watchesOf = new WeakMap<Resource, Watch[]>();

function init(id: number, name: string, triggerId: number, made: object): void {
  const type = TYPES.get(name);
  if (!type || isOwnWork()) return;
  const stack = captureStack(init, DEPTH);
  guarded('tracking leaks', () => {
    // An HTTP agent announces a socket again, in a wrapper, for each request that reuses it.
    const handle = (type === 'socket' && (made as { handle?: Handle }).handle) || (made as Handle);
    const resource = new Resource(type, handle, stack, schedulingContext(), askedAt.get);
    resources.set(handle, resource);
    const ref = new WeakRef(resource);
    if (type === 'socket') resource.partOf = wholeOf(resource, name, triggerId);
    const takers = resource.partOf
      ? (watchesOf.get(resource.partOf) ?? [])
      : [...watches].filter((watch) => watch.accepts(resource));
    for (const watch of takers) watch.add(ref);
    if (type === 'timer' || type === 'socket') return;
    latest[type] = ref;
    watchesOf.set(resource, takers);
    if (type !== 'server') return;
    for (const [key, server] of servers) if (server.deref()?.isClosed ?? true) servers.delete(key);
    servers.set(id, ref);
  });
}

function wholeOf(socket: Resource, name: string, triggerId: number): Resource | undefined {
  const server = servers.get(triggerId)?.deref();
  // A socket that a 'connection' listener opens has the same trigger, but it has a stack.
  if (server && socket.lines.length === 0) return server;
  const isChilds = name === 'PIPEWRAP' && socket.lines[0]?.file === 'node:internal/child_process';
  return isChilds ? latest['child process']?.deref() : undefined;
}

/** Given a host name, Node makes the handle after a look-up, when the caller's stack is gone. */
function noteCaller(message: unknown): void {
  const { server, socket } = message as { server?: object; socket?: object };
  askedAt.set((server ?? socket)!, captureStack(noteCaller, DEPTH));
}

function noteWorker(message: unknown): void {
  const resource = isOwnWork() ? undefined : latest.worker?.deref();
  if (resource) resource.owner = (message as { worker: Owner }).worker;
}

const hook = createHook({ init });
const CHANNELS = [
  ['tracing:net.server.listen:asyncStart', noteCaller],
  ['net.client.socket', noteCaller],
  ['worker_threads', noteWorker],
] as const;

/** The resources that are made from now until `stop()`, as far as `accepts` wants them. */
export class Watch {
  private readonly refs = new Set<WeakRef<Resource>>();
  private pruneAt = MIN_PRUNE_AT;

  constructor(readonly accepts: (resource: Resource) => boolean = () => true) {
    if (watches.size === 0) {
      hook.enable();
      for (const [name, listener] of CHANNELS) subscribe(name, listener);
    }
    watches.add(this);
  }

  add(ref: WeakRef<Resource>): void {
    if (!watches.has(this)) return;
    if (this.refs.size >= this.pruneAt) this.prune();
    this.refs.add(ref);
  }

  /** Those that hold the process, oldest first. A server or child stands for its parts. */
  holding(): Resource[] {
    const holding = this.open().filter((resource) => resource.holdsProcess);
    return [...new Set(holding.map((resource) => resource.partOf ?? resource))];
  }

  /** Forgets the closed ones on the way. */
  open(): Resource[] {
    const open: Resource[] = [];
    for (const ref of this.refs) {
      const resource = ref.deref();
      if (resource && !resource.isClosed && resources.get(resource.handle) === resource)
        open.push(resource);
      else this.refs.delete(ref);
    }
    return open;
  }

  /** Takes no more. Those that it has can still be asked for. */
  stop(): void {
    if (!watches.delete(this) || watches.size > 0) return;
    hook.disable();
    for (const [name, listener] of CHANNELS) unsubscribe(name, listener);
  }

  private prune(): void {
    this.open();
    for (const ref of this.refs) {
      if (this.refs.size <= MAX_OPEN) break;
      this.refs.delete(ref);
      warnOnce(
        'leaks full',
        `over ${MAX_OPEN} timers and handles are open, so the oldest are no longer checked for leaks. Lower the load.`,
      );
    }
    this.pruneAt = Math.max(MIN_PRUNE_AT, 2 * this.refs.size);
  }
}
