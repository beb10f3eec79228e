import { servedRequest } from '@callspan/http';
import { wrap, type LibraryPatch } from '@callspan/patch';

/** What @koa/router and koa-router leave on a context. */
interface RoutedContext {
  method: string;
  /** Every layer whose path fits, middleware (which has no methods) included. */
  matched?: { path: string | RegExp; methods: string[] }[];
  /** The path of the layer that ran last. */
  _matchedRoute?: string | RegExp;
}

/** Patches koa and not its routers, so that each of their versions and builds is covered. */
export const koaPatch: LibraryPatch<{ prototype: object }> = {
  name: 'koa',
  majors: [2, 3],
  files: ['lib/application.js'],
  patch(Application) {
    wrap(Application.prototype, 'createContext', (createContext) => {
      return function (this: unknown, ...args: unknown[]): unknown {
        const context = createContext.apply(this, args) as RoutedContext;
        const served = servedRequest(args[0] as object);
        if (served?.span) served.findRoute = routeOf.bind(undefined, context);
        return context;
      };
    });
  },
};

function routeOf({ matched, method, _matchedRoute: last }: RoutedContext): string | undefined {
  if (!Array.isArray(matched)) return undefined;
  const routes = matched.filter((layer) => layer.methods.includes(method));
  // Middleware ran last if it answered in the route's place, or came after it.
  const route = routes.find((layer) => layer.path === last) ?? routes[0];
  return route && String(route.path);
}
