// One timer or handle, and what Node's own objects say of it.
import type { Context } from '@opentelemetry/api';
import { executionAsyncResource } from 'node:async_hooks';
import type { EventEmitter } from 'node:events';
import { performance } from 'node:perf_hooks';
import { isOurs, isUsers, linesOf, type CapturedStack, type StackLine } from '../stacks';

export type ResourceType = 'timer' | 'socket' | 'server' | 'child process' | 'worker' | 'watcher';

/** What async_hooks hands over: a `Timeout`, or the native handle under a socket and the like. */
export interface Handle {
  hasRef?(): boolean | undefined;
  getAsyncId?(): number;
  fd?: number;
  pid?: number;
  bytesWritten?: number;
  _destroyed?: boolean;
  _repeat?: number | null;
  _idleTimeout?: number;
}

/** The socket, server, child process or worker that the app holds. */
export interface Owner extends EventEmitter {
  address?(): { port?: number } | string | null;
  remoteAddress?: string;
  remotePort?: number;
  spawnfile?: string;
  _httpMessage?: { res?: unknown } | null;
}

const readClock = performance.now.bind(performance);
const TIMER_MODULE = /^node:(internal\/)?timers(\/promises)?$/;
const POOL = /[\\/]node_modules[\\/](?!.*node_modules).*(pool|tarn|piscina)/i;
/** These call the user's code to open a connection. */
const FACTORY_POOL = /[\\/]node_modules[\\/](generic-pool|tarn)[\\/]/;

/** Milliseconds since the epoch, by a clock that fake timers do not replace. */
export const clock = (): number => performance.timeOrigin + readClock();

export class Resource {
  readonly createdAt: number = clock();
  /** The server of an accepted connection, or the child process of a pipe. */
  partOf: Resource | undefined;

  private stack: CapturedStack | undefined;
  private knownOwner: Owner | undefined;
  private parsed: StackLine[] | undefined;

  constructor(
    readonly type: ResourceType,
    readonly handle: Handle,
    stack: CapturedStack,
    /** Let go of once it has been judged. */
    public context: Context | undefined,
    private readonly stackOfOwner: (owner: unknown) => CapturedStack | undefined,
  ) {
    this.stack = stack;
  }

  get owner(): Owner | undefined {
    if (this.knownOwner) return this.knownOwner;
    const symbols = Object.getOwnPropertySymbols(this.handle);
    const key = symbols.find(({ description }) => description === 'owner_symbol');
    return key && (Reflect.get(this.handle, key) as Owner | undefined);
  }

  set owner(owner: Owner) {
    this.knownOwner = owner;
  }

  /** Where it was made. Reading this lets go of the objects that the captured stack refers to. */
  get lines(): StackLine[] {
    if (this.parsed) return this.parsed;
    const own = linesOf(this.stack!);
    const asked = own.some(isUsers) ? undefined : this.stackOfOwner(this.owner);
    this.stack = undefined;
    return (this.parsed = (asked ? linesOf(asked) : own).filter(
      ({ file }) => file !== 'node:internal/async_hooks' && file !== 'node:diagnostics_channel',
    ));
  }

  /** The line that called `setTimeout` or `setInterval`. */
  get scheduler(): StackLine | undefined {
    return this.lines.find((line) => line.file && !TIMER_MODULE.test(line.file) && !isOurs(line));
  }

  get isInterval(): boolean {
    return Boolean(this.handle._repeat);
  }

  get isClosed(): boolean {
    // A closed handle has lost its native half, and with it its id.
    return this.type === 'timer' ? this.handle._destroyed! : (this.handle.getAsyncId?.() ?? -1) < 0;
  }

  /** Open, referenced, and neither stdio nor a timer of Node's own. */
  get holdsProcess(): boolean {
    const { handle } = this;
    if (this.isClosed || !handle.hasRef?.()) return false;
    if (this.type === 'socket') return !(handle.fd! >= 0 && handle.fd! <= 2);
    if (this.type !== 'timer') return true;
    if (!this.isInterval && executionAsyncResource() === handle) return false;
    return !this.scheduler?.file!.startsWith('node:');
  }

  /** Whether a library's pool made it, and so keeps it for the next caller. */
  get isPooled(): boolean {
    const user = this.lines.findIndex(isUsers);
    return this.lines.some(({ file = '' }, index) =>
      (user < 0 || index < user ? POOL : FACTORY_POOL).test(file),
    );
  }

  /** Whether a callback is waiting for it to end or to answer. */
  get isWaitedFor(): boolean {
    const { owner, type } = this;
    if (!owner) return false;
    if (type === 'socket') return Boolean(owner._httpMessage && !owner._httpMessage.res);
    if (type !== 'child process' && type !== 'worker') return false;
    return ['exit', 'close', 'message'].some((event) => owner.listenerCount(event) > 0);
  }

  /** Such as "interval of 1000 ms". */
  get description(): string {
    const { type, handle, owner } = this;
    if (type === 'timer')
      return `${this.isInterval ? 'interval' : 'timeout'} of ${handle._idleTimeout} ms`;
    if (type === 'child process') return `${type} ${owner?.spawnfile} (pid ${handle.pid})`;
    if (type === 'socket' && owner?.remotePort)
      return `socket to ${owner.remoteAddress}:${owner.remotePort}`;
    if (type !== 'server') return type;
    const address = owner?.address?.();
    if (!address) return 'closed server with open connections';
    return `server on ${typeof address === 'string' ? address : `port ${address.port}`}`;
  }
}
