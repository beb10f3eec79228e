import { wrap, type LibraryPatch } from '@callspan/patch';
import { activeIds, hasIds, withIds, type Ids } from './ids';

interface Logger {
  silent?: boolean;
  transports: { silent?: boolean }[];
  /** From winston 3.1. */
  isLevelEnabled?(level: unknown): boolean;
}

type Info = Record<PropertyKey, unknown>;

const LEVEL = Symbol.for('level');

/** Every line of a logger or its children passes `write`, before any format or buffer. */
export const winstonPatch: LibraryPatch<{ prototype: object }> = {
  name: 'winston',
  majors: [3, 3],
  files: ['lib/winston/logger.js'],
  patch({ prototype }) {
    wrap(prototype, 'write', (write) => {
      return function (this: unknown, info: unknown, ...rest: unknown[]): unknown {
        const line = withIds('winston', info, () => addIds(this as Logger, info as Info));
        return write.call(this, line, ...rest);
      };
    });
  },
};

function addIds(logger: Logger, info: Info): Info {
  if (typeof info !== 'object' || !info || !Object.isExtensible(info)) return info;
  const ids = !hasIds(info) && isWritten(logger, info) && activeIds();
  if (!ids) return info;
  // `info` may be the app's own object, so the ids never go on it.
  if (Object.getPrototypeOf(info) !== Object.prototype) return overlay(info, ids);
  return Object.assign(
    Object.defineProperties({}, Object.getOwnPropertyDescriptors(info)),
    ids,
  ) as Info & Ids;
}

/** winston filters by level only in its transports. */
function isWritten(logger: Logger, info: Info): boolean {
  const { silent, transports } = logger;
  if (silent || (transports.length > 0 && transports.every((transport) => transport.silent)))
    return false;
  return logger.isLevelEnabled?.(info[LEVEL] ?? info.level) ?? true;
}

/** Shows `info` with the ids. A copy of an error or instance would lose its stack or private fields. */
function overlay(info: Info, ids: Ids): Info {
  const added: Info = { ...ids };
  // A proxy may not show more keys than its object has, once that is frozen.
  const addedKeys = (): string[] => (Object.isExtensible(info) ? Object.keys(added) : []);
  const holder = (key: PropertyKey): Info => (addedKeys().includes(key as string) ? added : info);
  return new Proxy(info, {
    get(_, key) {
      const value = holder(key)[key];
      const isMethod =
        typeof value === 'function' && key !== 'constructor' && !Object.hasOwn(info, key);
      return isMethod ? value.bind(info) : value;
    },
    set: (_, key, value) => Reflect.set(holder(key), key, value),
    has: (_, key) => key in holder(key),
    deleteProperty: (_, key) => Reflect.deleteProperty(holder(key), key),
    ownKeys: () => [...new Set([...Reflect.ownKeys(info), ...addedKeys()])],
    getOwnPropertyDescriptor: (_, key) => Reflect.getOwnPropertyDescriptor(holder(key), key),
  });
}
