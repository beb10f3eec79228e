import { nameByRoute, servedRequest } from '@callspan/http';
import { wrap, type LibraryPatch } from '@callspan/patch';
import { reportFault } from '@callspan/runtime';

type Match = { store?: { config?: { url?: unknown } } } | null;

/** Patches fastify's router. A hook would do too, but the app could see it among its own. */
export const fastifyPatch: LibraryPatch<{ prototype: object }> = {
  name: 'find-my-way',
  majors: [7, 9],
  files: ['index.js'],
  patch(Router) {
    wrap(Router.prototype, 'callHandler', (callHandler) => {
      return function (this: unknown, ...args: unknown[]): unknown {
        try {
          // The handlers for "not found" have no URL.
          const route = (args[0] as Match)?.store?.config?.url;
          const served = servedRequest(args[1] as object);
          if (served && typeof route === 'string') nameByRoute(served, route);
        } catch (error) {
          reportFault('naming a fastify route', error);
        }
        return callHandler.apply(this, args);
      };
    });
  },
};
