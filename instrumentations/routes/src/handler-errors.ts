// A framework catches what its handlers throw or pass on, so the request's span would say only 500.
import { noteHandlerError } from '@callspan/http';
import { wrap, type LibraryPatch, type Method } from '@callspan/patch';

/** `find` picks the request and the error out of a call. */
function noteOn(
  target: object,
  key: string,
  find: (self: never, args: never) => [object, unknown],
): void {
  wrap(
    target,
    key,
    (original) =>
      function (this: unknown, ...args: unknown[]) {
        noteHandlerError(...find(this as never, args as never));
        return original.apply(this, args);
      },
  );
}

function patchExpressLayer({ prototype }: { prototype: object }): void {
  const key = 'handleError' in prototype ? 'handleError' : 'handle_error';
  noteOn(prototype, key, (_, [error, request]: [unknown, object]) => [request, error]);
}

/** An error that no later layer sees ends up in the callback of the outermost router. */
function patchExpressRouter(methods: object): void {
  wrap(
    methods,
    'handle',
    (handle) =>
      function (this: unknown, ...args: unknown[]) {
        const [request, , done] = args as [object, object, Method | undefined];
        if (typeof done === 'function') {
          // Not assigned directly: V8 would put it in the old heap, and each request would stay there too.
          const finish = function (this: unknown, ...results: unknown[]): unknown {
            if (results[0] !== 'route' && results[0] !== 'router')
              noteHandlerError(request, results[0]);
            return done.apply(this, results);
          };
          args[2] = finish;
        }
        return handle.apply(this, args);
      },
  );
}

export const handlerErrorPatches: LibraryPatch<{ prototype: object }>[] = [
  { name: 'express', majors: [4, 4], files: ['lib/router/layer.js'], patch: patchExpressLayer },
  { name: 'express', majors: [4, 4], files: ['lib/router/index.js'], patch: patchExpressRouter },
  { name: 'router', majors: [1, 2], files: ['lib/layer.js'], patch: patchExpressLayer },
  {
    name: 'router',
    majors: [1, 2],
    files: ['index.js'],
    patch: ({ prototype }) => patchExpressRouter(prototype),
  },
  {
    name: 'koa',
    majors: [2, 3],
    files: ['lib/context.js'],
    patch: (context) =>
      noteOn(context, 'onerror', (self: { req: object }, [error]: [unknown]) => [self.req, error]),
  },
  {
    name: 'fastify',
    majors: [4, 5],
    files: ['lib/error-handler.js'],
    patch: (exports) =>
      noteOn(exports, 'handleError', (_, [reply, error]: [{ raw: { req: object } }, unknown]) => [
        reply.raw.req,
        error,
      ]),
  },
];
