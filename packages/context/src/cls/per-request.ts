import type { EventEmitter } from 'node:events';
import { requireNamespace, type Namespace, type Values } from './namespace';

export interface PerRequestOptions {
  /** Keeps the framework's request and response as the values `req` and `res`. Off by default. */
  expose?: boolean;
}

/** One request's values. These work in any context, and when taken off the object. */
export interface RequestAccessors {
  get<Value = unknown>(key: PropertyKey): Value | undefined;
  set<Value>(key: PropertyKey, value: Value): Value;
  /** Ties `fn` to the request's context. */
  bind<F extends (...args: never[]) => unknown>(fn: F): F;
}

interface KoaContext {
  req: EventEmitter;
  res: EventEmitter;
  request: unknown;
  response: unknown;
}

export interface PerRequest {
  /** For `app.use()` of express or connect. */
  express(req: EventEmitter, res: EventEmitter, next: () => void): void;
  /** For `app.use()` of koa. */
  koa(context: KoaContext, next: () => Promise<unknown>): Promise<unknown>;
  /** For `app.register()` of fastify. */
  fastify(app: object, options: unknown, done: () => void): void;
  /** Accessors for `request` (or a koa context). Without it, for the current context. */
  accessors(request?: object): RequestAccessors;
}

type FastifyHook = (
  request: { raw: EventEmitter },
  reply: { raw: EventEmitter },
  done: () => void,
) => void;

/** By namespace and not by middleware, so that two mounts share one context. */
const requestsByNamespace = new WeakMap<Namespace, WeakMap<object, Values>>();

/**
 * Middleware that gives each request a context of its own in `namespace`.
 *
 * @example
 * const requests = perRequest(session);
 * app.use(requests.express); // or app.use(requests.koa), or app.register(requests.fastify)
 */
export function perRequest(namespace: Namespace, { expose }: PerRequestOptions = {}): PerRequest {
  requireNamespace('perRequest', namespace);
  const requests = requestsByNamespace.get(namespace) ?? new WeakMap<object, Values>();
  requestsByNamespace.set(namespace, requests);

  function serve<Result>({ req, res, request, response }: KoaContext, next: () => Result): Result {
    let values = requests.get(req);
    if (!values) {
      requests.set(req, (values = namespace.createContext()));
      // Their events come from the socket, which is older than the request.
      namespace.bindEmitter(req);
      namespace.bindEmitter(res);
    }
    if (expose) Object.assign(values, { req: request, res: response });
    const { active } = namespace;
    const isInside = active === values || Object.prototype.isPrototypeOf.call(values, active!);
    return isInside ? next() : namespace.bind(next, values)();
  }

  const hook: FastifyHook = (request, response, done) =>
    serve({ req: request.raw, res: response.raw, request, response }, done);

  function fastify(app: object, _options: unknown, done: () => void): void {
    const hooks = app as { addHook(name: string, hook: FastifyHook): void };
    hooks.addHook('onRequest', hook);
    // A content type parser may call back from anywhere.
    hooks.addHook('preValidation', hook);
    done();
  }

  function valuesOf(request?: { raw?: object; req?: object }): Values | null | undefined {
    if (!request) return namespace.active;
    return requests.get(request) ?? requests.get(request.raw!) ?? requests.get(request.req!);
  }

  return {
    express: (req, res, next) => serve({ req, res, request: req, response: res }, next),
    koa: (context, next) => serve(context, next),
    // Without the mark, fastify applies a plugin's hooks only to that plugin's own routes.
    fastify: Object.assign(fastify, { [Symbol.for('skip-override')]: true }),
    accessors(request) {
      const values = valuesOf(request);
      if (!values) {
        throw new Error(
          `accessors() found no request in the namespace "${namespace.name}". Mount the middleware before this code, and pass the request if its context may be lost.`,
        );
      }
      return {
        get: <Value>(key: PropertyKey) => values[key] as Value | undefined,
        set: (key, value) => (values[key] = value),
        bind: (fn) => namespace.bind(fn, values),
      };
    },
  };
}
