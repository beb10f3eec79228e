import { messageOf, warnOnce } from '@callspan/runtime';
import { existsSync, readFileSync, realpathSync } from 'node:fs';
import { createRequire } from 'node:module';
import { dirname, isAbsolute, join, sep } from 'node:path';
import { getEnvironmentData, setEnvironmentData } from 'node:worker_threads';

/** What the app's package.json says. */
export interface AppPackage {
  folder: string;
  name?: string;
  dependencies: string[];
}

const APP = 'callspan app package';

/** A worker thread belongs to its parent's app, wherever its own file lies. */
export function appPackage(): AppPackage {
  let app = getEnvironmentData(APP) as AppPackage | undefined;
  if (!app) setEnvironmentData(APP, (app = findApp()));
  return app;
}

/** Loads a package as the app would. Nothing if it is not installed. */
export function requireFromApp(name: string): Record<string, unknown> | undefined {
  const load = createRequire(join(appPackage().folder, 'package.json'));
  try {
    load.resolve(name);
  } catch {
    return undefined;
  }
  return load(name) as Record<string, unknown>;
}

function findApp(): AppPackage {
  const [, entry] = process.argv;
  const start = entry && isAbsolute(entry) ? entry : process.cwd();
  // A launcher such as `next start` is not the app. Whoever has installed it is.
  const [owner, launcher] = (existsSync(start) ? realpathSync(start) : start).split(
    `${sep}node_modules${sep}`,
  );
  const found = nearest(owner!) ?? (launcher ? nearest(process.cwd()) : undefined);
  return found ?? { folder: start, dependencies: [] };
}

function nearest(folder: string): AppPackage | undefined {
  const file = join(folder, 'package.json');
  const app = existsSync(file) ? read(file) : undefined;
  return app ?? (dirname(folder) === folder ? undefined : nearest(dirname(folder)));
}

/** Nothing for a file that only sets the module type of a build's output. */
function read(file: string): AppPackage | undefined {
  const folder = dirname(file);
  try {
    const manifest = JSON.parse(decode(readFileSync(file))) as Record<string, unknown>;
    const name = (typeof manifest.name === 'string' && manifest.name.trim()) || undefined;
    if (name?.includes('\ufffd')) throw new Error('its name is not valid UTF-8');
    const dependencies = Object.keys({
      ...(manifest.dependencies as object),
      ...(manifest.optionalDependencies as object),
    });
    return name || dependencies.length > 0 ? { folder, name, dependencies } : undefined;
  } catch (error) {
    warnOnce(
      'package.json',
      `${file} cannot be read (${messageOf(error)}), so it gives no service name and no instrumentations. Save it as valid JSON in UTF-8.`,
    );
    return { folder, dependencies: [] };
  }
}

/** Windows tools write byte-order marks, and UTF-16. JSON begins with an ASCII character. */
function decode(bytes: Buffer): string {
  if (bytes[0] === 0xfe || bytes[0] === 0) return decode(bytes.swap16());
  const isUtf16 = bytes[0] === 0xff || bytes[1] === 0;
  return bytes.toString(isUtf16 ? 'utf16le' : 'utf8').replace(/^\ufeff/, '');
}
