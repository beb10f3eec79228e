// Finds the places that leave something open for request after request.
import { requestIn, servedRequest, type RequestLine } from '@callspan/http';
import { guarded, hasLapsed, shielded } from '@callspan/runtime';
import { subscribe, unsubscribe } from 'node:diagnostics_channel';
import { isInternal, isUsers } from '../stacks';
import { clock, type Resource } from './resource';

/** One may be a lazy start, and two a reconnection. */
const ENOUGH = 3;
const AGENT =
  /^node:(_http_agent|internal\/deps\/undici)|node_modules[\\/](undici|agentkeepalive)[\\/]/;

interface Served {
  /** False for an upgrade, whose connection outlives its span by design. */
  hasResponse?: true;
  endedAt?: number;
  /** Its sockets, until it ends. */
  sockets: WeakRef<Resource>[];
}

interface Leftover {
  resource: Resource;
  served: Served;
}

function placeOf({ type, lines }: Resource): string {
  const line = lines.find(isUsers) ?? lines.find((it) => !isInternal(it));
  return `${type} ${line?.file}:${line?.line}`;
}

/** A timeout ends by itself, and pools and agents open a socket in one request for all of them. */
function mayPileUp(resource: Resource): boolean {
  if (resource.type === 'timer' && !resource.isInterval) return false;
  if (resource.isPooled || resource.isWaitedFor || resource.lines.every(isInternal)) return false;
  return resource.type !== 'socket' || !resource.lines.some(({ file }) => AGENT.test(file ?? ''));
}

/** A pool does not open another while it has idle ones. */
function pilesUp(leftovers: readonly Leftover[]): boolean {
  const { type, createdAt } = leftovers.at(-1)!.resource;
  const isReusable = type !== 'timer' && type !== 'watcher';
  const idle = leftovers.filter(({ served }) => !isReusable || served.endedAt! < createdAt);
  return new Set(idle.map(({ served }) => served)).size >= ENOUGH;
}

export class RequestLeaks {
  private readonly requests = new WeakMap<RequestLine, Served>();
  private readonly servedOf = new WeakMap<Resource, Served>();
  private readonly writtenAtEnd = new WeakMap<Resource, number | undefined>();
  private readonly knownPlaces = new Set<string>();

  constructor() {
    subscribe('http.server.request.start', this.onStart);
    subscribe('http.server.response.finish', this.onFinish);
  }

  stop(): void {
    unsubscribe('http.server.request.start', this.onStart);
    unsubscribe('http.server.response.finish', this.onFinish);
  }

  /** Call as a resource is made. */
  note(resource: Resource): void {
    const served = this.served(resource.context && requestIn(resource.context));
    if (!served) return;
    this.servedOf.set(resource, served);
    if (resource.type !== 'socket') return;
    if (served.endedAt === undefined) served.sockets.push(new WeakRef(resource));
  }

  /** Those that have outlived their requests by `idleMs`, at a place where that keeps happening. */
  leaksAmong(holding: readonly Resource[], idleMs: number): Resource[] {
    const places = new Map<string, Leftover[]>();
    for (const resource of holding) {
      const served = this.servedOf.get(resource);
      if (!served?.hasResponse) continue;
      // A response that is cut off does not finish.
      if (served.endedAt === undefined && resource.context && hasLapsed(resource.context))
        this.end(served);
      const since = Math.max(served.endedAt ?? Infinity, resource.createdAt);
      if (clock() - since < idleMs || this.isReused(resource) || !mayPileUp(resource)) continue;
      const place = placeOf(resource);
      if (!places.has(place)) places.set(place, []);
      places.get(place)!.push({ resource, served });
    }
    return [...places].flatMap(([place, leftovers]) => {
      if (!this.knownPlaces.has(place) && !pilesUp(leftovers)) return [];
      this.knownPlaces.add(place);
      return leftovers.map(({ resource }) => resource);
    });
  }

  private isReused(resource: Resource): boolean {
    if (resource.type !== 'socket') return false;
    const { bytesWritten } = resource.handle;
    if (!this.writtenAtEnd.has(resource)) this.writtenAtEnd.set(resource, bytesWritten);
    return this.writtenAtEnd.get(resource) !== bytesWritten;
  }

  private served(line: RequestLine | undefined): Served | undefined {
    if (line && !this.requests.has(line)) this.requests.set(line, { sockets: [] });
    return line && this.requests.get(line);
  }

  private servedIn(message: unknown): Served | undefined {
    const context = servedRequest((message as { request: object }).request)?.context;
    return this.served(context && requestIn(context));
  }

  private end(served: Served): void {
    served.endedAt ??= clock();
    for (const ref of served.sockets.splice(0)) {
      const socket = ref.deref();
      if (socket && !socket.isClosed) this.writtenAtEnd.set(socket, socket.handle.bytesWritten);
    }
  }

  private readonly onStart = (message: unknown): void => {
    const mark = (): void => {
      const served = this.servedIn(message);
      if (served) served.hasResponse = true;
    };
    // The subscriber that starts the request's span may come after this one.
    shielded('the leaks detector', () => process.nextTick(mark));
  };

  private readonly onFinish = (message: unknown): void =>
    guarded('the leaks detector', () => {
      const served = this.servedIn(message);
      if (served) this.end(served);
    });
}
