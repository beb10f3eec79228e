import { Namespace } from './namespace';

type Registry = Record<string, Namespace | null | undefined>;

const shared = process as { namespaces?: Registry };
shared.namespaces ??= {};

/** cls-hooked empties `process.namespaces` when a dependency loads it, so ours are here too. */
const created = new Map<string, Namespace>();

/**
 * Makes a namespace and lists it in `process.namespaces`, in place of any with the same name.
 *
 * @example
 * const session = createNamespace('session');
 */
export function createNamespace(name: string): Namespace {
  if (!name) throw new TypeError('namespace must be given a name.');
  const namespace = new Namespace(name);
  created.set(name, namespace);
  return ((shared.namespaces ??= {})[name] = namespace);
}

/**
 * The namespace called `name`: undefined if there never was one, null if it was destroyed.
 *
 * @example
 * const user = getNamespace('session')?.get('user');
 */
export function getNamespace(name: string): Namespace | null | undefined {
  const listed = shared.namespaces ?? {};
  return Object.hasOwn(listed, name) ? listed[name] : created.get(name);
}

/**
 * Takes a namespace off the list. Code that still holds it can go on using it.
 *
 * @example
 * destroyNamespace('session');
 */
export function destroyNamespace(name: string): void {
  if (!getNamespace(name)) throw new Error(`can't delete nonexistent namespace! "${name}"`);
  created.delete(name);
  (shared.namespaces ??= {})[name] = null;
}

/**
 * Takes every namespace off the list.
 *
 * @example
 * afterEach(reset);
 */
export function reset(): void {
  created.clear();
  shared.namespaces = {};
}
