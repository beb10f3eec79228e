import { reportFault, warnOnce } from '@callspan/runtime';
import { readFileSync } from 'node:fs';
import Module, { createRequire } from 'node:module';
import { Hook } from 'require-in-the-middle';

export interface LibraryPatch<Exports = never> {
  /** The npm package. */
  name: string;
  /** The first and last major version that the patch fits. */
  majors: readonly [number, number];
  /** The files to patch, relative to the package's folder. CommonJS or ESM. */
  files: readonly string[];
  /** Changes what the file exports in place: importers may already hold the same objects. */
  patch(exports: Exports, library: Library): void;
}

export interface Library {
  major: number;
  file: string;
  folder: string;
  /**
   * For a file that exports one function, which cannot be changed in place: exports `fn` in its
   * stead from now on. In an ES module it replaces the `export default function`.
   */
  replace(fn: object): void;
}

/** What a library's file says of itself in a bundle, where there is no file and no package.json. */
interface BundledLibrary {
  /** As `package/path`. */
  path: string;
  version: string;
  exports: unknown;
  replace(fn: object): void;
}

/** The key, for `Symbol.for`, of the global array to which such files add themselves. */
export const BUNDLED_LIBRARIES = 'callspan.bundledLibraries';

const patchesByPath = new Map<string, LibraryPatch[]>();
const patched = new WeakMap<LibraryPatch, WeakSet<object>>();
const replacements = new WeakMap<object, object>();
// A bundle may have no `__filename`. Every `require` has the same cache.
const modules = createRequire(process.execPath).cache;

/** Applies each patch when its file is loaded, or at once if it already is. */
export function patchLibraries(patches: readonly LibraryPatch[]): void {
  const fresh = patches.filter((patch) => !patched.has(patch));
  if (fresh.length === 0) return;
  const hooked = patchesByPath.size > 0;
  for (const patch of fresh) {
    patched.set(patch, new WeakSet());
    if (!names.includes(patch.name)) names.push(patch.name);
    for (const file of patch.files) {
      const path = `${patch.name}/${file}`;
      patchesByPath.set(path, [...(patchesByPath.get(path) ?? []), patch]);
    }
  }
  if (!hooked) hookRequire();
  for (const module of Object.values(modules)) {
    if (module?.loaded) libraryLoaded(module.filename, module.exports);
  }
  patchBundledLibraries();
}

function patchBundledLibraries(): void {
  const holder = globalThis as Record<symbol, BundledLibrary[] | undefined>;
  const reported = (holder[Symbol.for(BUNDLED_LIBRARIES)] ??= []);
  const patch = (library: BundledLibrary): unknown =>
    libraryLoaded(`/node_modules/${library.path}`, library.exports, library);
  reported.forEach(patch);
  reported.push = (library: BundledLibrary) => {
    patch(library);
    return Array.prototype.push.call(reported, library);
  };
}

// The hook reads this list on each `require`, so one hook serves every instrumentation.
const names: string[] = [];

function hookRequire(): void {
  const plain = Module.prototype.require;
  new Hook(names, { internals: true }, (exports, name, folder) => {
    try {
      if (folder) return libraryLoaded(fileOf(name, folder), exports) as typeof exports;
    } catch (error) {
      reportFault(`the patch for ${name}`, error);
    }
    return exports;
  });
  // The hook resolves each request a second time. Among the app's own files it has nothing to find.
  const hooked = Module.prototype.require;
  Module.prototype.require = function (this: Module, id: string): unknown {
    const isOwn =
      typeof id === 'string' && id[0] === '.' && !`${this?.filename}${id}`.includes('node_modules');
    return (isOwn ? plain : hooked).call(this, id);
  } as typeof plain;
}

/** The hook names a package's main file by the package, and any other as `package/path`. */
function fileOf(name: string, folder: string): string {
  const inner = /^(?:@[^\\/]+[\\/])?[^\\/]+[\\/](.+)$/.exec(names.includes(name) ? '' : name);
  return inner ? `${folder}/${inner[1]}` : createRequire(`${folder}/`).resolve(name);
}

/** The files that have a patch, as `package/path`. The load hooks report imports of these. */
export function libraryFiles(): string[] {
  return [...patchesByPath.keys()];
}

/** Applies the patches for `filename`, each once. Returns `exports`, or what replaces them. */
export function libraryLoaded(
  filename: string,
  exports: unknown,
  bundled?: BundledLibrary,
): unknown {
  const path = filename.replaceAll('\\', '/').split('/node_modules/').at(-1)!;
  if (Object(exports) !== exports) return exports;
  for (const patch of patchesByPath.get(path) ?? []) {
    const done = patched.get(patch)!;
    if (done.has(exports as object)) continue;
    done.add(exports as object);
    const file = path.slice(patch.name.length + 1);
    const replace = (fn: object): void => {
      done.add(fn);
      replacements.set(exports as object, fn);
      if (bundled) return bundled.replace(fn);
      const module = modules[filename];
      if (module && module.exports === exports) module.exports = fn;
    };
    try {
      const folder = filename.slice(0, -file.length - 1);
      apply(patch, exports, bundled?.version ?? versionIn(folder), { folder, file, replace });
    } catch (error) {
      reportFault(`the patch for ${patch.name}`, error);
    }
  }
  return replacements.get(exports as object) ?? exports;
}

function versionIn(folder: string): string {
  return (JSON.parse(readFileSync(`${folder}/package.json`, 'utf8')) as { version: string })
    .version;
}

function apply(
  patch: LibraryPatch,
  exports: unknown,
  version: string,
  library: Omit<Library, 'major'>,
): void {
  const { folder } = library;
  const major = Number.parseInt(version, 10);
  const [first, last] = patch.majors;
  if (major >= first && major <= last) return patch.patch(exports as never, { ...library, major });
  warnOnce(
    `version ${patch.name}@${major}`,
    `${patch.name} ${version} in ${folder} is not patched, because callspan knows its versions ${first} to ${last}. It works as usual, but its part of a trace may be incomplete.`,
  );
}
