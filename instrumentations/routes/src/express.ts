// Express keeps the text that a mount path matched (`/shops/7`), but not its pattern (`/shops/:id`).
// So patterns are noted as the app declares them, and joined as a request passes through routers.
import { nameByRoute, servedRequest, type ServedRequest } from '@callspan/http';
import { hiddenField, wrap, type LibraryPatch } from '@callspan/patch';
import { reportFault } from '@callspan/runtime';
import {
  joinPatterns,
  patternFor,
  type Declaration,
  type Layer,
  type Router,
} from './express-paths';

interface Request {
  url: string;
  originalUrl: string;
  baseUrl?: string;
  route?: object;
}

/** A place in the tree of routers: as the app declared it, and as this request spells it. */
interface Mount {
  pattern: string;
  baseUrl: string;
}

interface Progress {
  served: ServedRequest;
  /** Where a router would be mounted if the running layer called one. */
  mount: Mount;
  entered: Map<Router, Mount>;
  namedAfter?: object;
}

/** On layers, and on routes. */
const declarations = hiddenField<Declaration>();

const progressOf = (request: Request): Progress | undefined =>
  servedRequest(request)?.routing as Progress | undefined;

export const expressPatches: LibraryPatch<{ prototype: object }>[] = [
  {
    name: 'express',
    majors: [4, 4],
    files: ['lib/router/index.js', 'lib/router/layer.js'],
    patch: (exports, { file }) =>
      file.endsWith('index.js') ? patchRouter(exports) : patchLayer(exports, 'handle_request'),
  },
  {
    // The router of express 5. Version 1 is express 4's, published by itself.
    name: 'router',
    majors: [1, 2],
    files: ['index.js', 'lib/layer.js'],
    patch: (exports, { file, major }) =>
      file === 'index.js'
        ? patchRouter(exports.prototype)
        : patchLayer(exports, major === 1 ? 'handle_request' : 'handleRequest'),
  },
];

function patchRouter(methods: object): void {
  for (const key of ['use', 'route']) {
    wrap(methods, key, (declare) => {
      return function (this: unknown, ...args: unknown[]): unknown {
        const router = this as Router;
        const before = router.stack.length;
        const result = declare.apply(this, args);
        const paths = [args[0]].flat(Infinity) as Declaration['paths'];
        const declaration = { router, paths: typeof paths[0] === 'function' ? ['/'] : paths };
        for (const layer of router.stack.slice(before)) {
          declarations.set(layer, declaration);
          if (layer.route) declarations.set(layer.route, { ...declaration, layer });
        }
        return result;
      };
    });
  }
  beforeEachCall(methods, 'handle', enterRouter);
}

function patchLayer({ prototype }: { prototype: object }, handleRequest: string): void {
  beforeEachCall(prototype, handleRequest, enterLayer);
}

function beforeEachCall<Self>(
  target: object,
  key: string,
  note: (self: Self, request: Request) => void,
): void {
  wrap(target, key, (original) => {
    return function (this: unknown, ...args: unknown[]): unknown {
      try {
        note(this as Self, args[0] as Request);
      } catch (error) {
        reportFault('naming an express route', error);
      }
      return original.apply(this, args);
    };
  });
}

function enterRouter(router: Router, request: Request): void {
  const progress = progressOf(request) ?? startProgress(request);
  if (!progress) return;
  // Under a mount that was not seen being declared, no name is better than a wrong one.
  if (progress.mount.baseUrl === (request.baseUrl ?? '')) {
    progress.entered.set(router, progress.mount);
  }
}

function startProgress(request: Request): Progress | undefined {
  const served = servedRequest(request);
  if (!served?.span?.isRecording()) return undefined;
  const progress: Progress = { served, mount: { pattern: '', baseUrl: '' }, entered: new Map() };
  served.routing = progress;
  // A `param` callback can answer after the route is chosen and before its layer runs.
  const findRoute = (): string | undefined =>
    request.route === progress.namedAfter ? undefined : routeOf(progress, request);
  // Not assigned directly: V8 would put it in the old heap, which doubled a server's memory.
  served.findRoute = findRoute;
  return progress;
}

function enterLayer(layer: Layer, request: Request): void {
  const declaration = declarations.get(layer);
  const progress = declaration && progressOf(request);
  const parent = progress?.entered.get(declaration!.router);
  if (!declaration || !progress || !parent) return;
  progress.mount = parent;
  if (layer.route) {
    progress.namedAfter = layer.route;
    // On Node 20 each read of express's request misses V8's caches, so only a list of paths asks.
    const url = declaration.paths.length > 1 ? request.url : '';
    const pattern = patternFor(declaration, layer, url);
    nameByRoute(progress.served, joinPatterns(parent.pattern, pattern));
  } else if (declaration.paths[0] !== '/' || declaration.paths.length > 1) {
    const baseUrl = request.baseUrl ?? '';
    const pattern = patternFor(declaration, layer, baseUrl.slice(parent.baseUrl.length));
    progress.mount = { pattern: joinPatterns(parent.pattern, pattern), baseUrl };
  }
}

function routeOf({ entered }: Progress, { route, originalUrl }: Request): string | undefined {
  const declaration = route && declarations.get(route);
  const parent = declaration && entered.get(declaration.router);
  if (!declaration?.layer || !parent) return undefined;
  const url = originalUrl.slice(parent.baseUrl.length);
  return joinPatterns(parent.pattern, patternFor(declaration, declaration.layer, url));
}
