// Keeps transformed files between runs. What is in it gets executed, so it is private to the user,
// and an entry is used only if its digest fits both the source and its own text.
import { VERSION, warnOnce } from '@callspan/runtime';
import { hash } from 'node:crypto';
import {
  lstatSync,
  mkdirSync,
  readdirSync,
  readFileSync,
  renameSync,
  rmSync,
  statSync,
  writeFileSync,
} from 'node:fs';
import { tmpdir } from 'node:os';
import { dirname, join, sep } from 'node:path';
import { threadId } from 'node:worker_threads';

const DIGEST_LENGTH = 64;
const ENTRY = /^[\da-f]{64}(\.\d+-\d+)?$/;
const DAY_MS = 86_400_000;
const MAX_AGE_MS = 14 * DAY_MS;
const EXTERNAL_MAP = /^sourceMappingURL=(?!data:)([^\s'"`*]+)/;
/** Given as a string, the encoding has Node 20 build this for each call. */
const AS_TEXT = { encoding: 'utf8', flag: 'r' } as const;
const wallClock = Date.now;

const digest = (text: string): string => hash('sha256', text);

export class TransformCache {
  private isPruned = false;

  private constructor(
    private readonly folder: string,
    /** All that a file's transformed text depends on, beside the file. */
    private readonly salt: string,
  ) {}

  /** Nothing if there is no folder that only this user can write to. */
  static open(chosen: string | undefined, settings: object): TransformCache | undefined {
    const user = process.getuid?.();
    const folder = chosen ?? join(tmpdir(), `callspan-cache-${user ?? 'user'}`);
    try {
      mkdirSync(folder, { recursive: true, mode: 0o700 });
      const found = chosen ? statSync(folder) : lstatSync(folder);
      const isPrivate =
        user === undefined ||
        ((found.uid === user || found.uid === 0) && (found.mode & 0o022) === 0);
      if (!found.isDirectory() || !isPrivate) throw new Error('others can write to it');
      const build = statSync(join(__dirname, 'transform.js'));
      const runtime = [
        VERSION,
        build.size,
        build.mtimeMs,
        process.version,
        Reflect.get(process.features, 'typescript'),
      ];
      return new TransformCache(folder, JSON.stringify([runtime, settings]));
    } catch (error) {
      // With a read-only disk and no setting, going without is all there is to do.
      if (chosen)
        warnOnce(
          'cache',
          `CALLSPAN_CACHE=${chosen} is not used: ${(error as Error).message}. It takes a folder of your own, or false.`,
        );
      return undefined;
    }
  }

  /** The cached text for this source, or else what `make` returns. Nothing from it is not cached. */
  fetch(
    file: string,
    source: string,
    format: string | undefined,
    make: () => string | undefined,
  ): string | undefined {
    // An edited file takes the place of its earlier entry.
    const path = this.folder + sep + digest(`${this.salt}${format}\0${file}`);
    const input = `${source}\0${mapNamedBy(file, source)}\0`;
    try {
      const entry = readFileSync(path, AS_TEXT);
      const code = entry.slice(DIGEST_LENGTH);
      if (entry.startsWith(digest(input + code))) return code;
    } catch {
      // Not there yet.
    }
    const code = make();
    if (code !== undefined) this.write(path, digest(input + code) + code);
    return code;
  }

  private write(path: string, entry: string): void {
    const draft = `${path}.${process.pid}-${threadId}`;
    try {
      writeFileSync(draft, entry, { mode: 0o600 });
      renameSync(draft, path);
      if (!this.isPruned) this.prune();
    } catch {
      // The folder is read-only or full. What is already in it still serves.
    }
  }

  /** Once a day, removes old entries. One that is still in use is then made again. */
  private prune(): void {
    this.isPruned = true;
    const age = (path: string): number =>
      wallClock() - (statSync(path, { throwIfNoEntry: false })?.mtimeMs ?? 0);
    const stamp = join(this.folder, 'pruned');
    if (age(stamp) < DAY_MS) return;
    writeFileSync(stamp, '');
    for (const name of readdirSync(this.folder)) {
      const path = join(this.folder, name);
      if (ENTRY.test(name) && age(path) > MAX_AGE_MS) rmSync(path, { force: true });
    }
  }
}

/** A file's map can change while its code does not. */
function mapNamedBy(file: string, source: string): string {
  const at = source.lastIndexOf('sourceMappingURL=');
  const name = at < 0 ? undefined : EXTERNAL_MAP.exec(source.slice(at, at + 1000))?.[1];
  try {
    return name ? readFileSync(join(dirname(file), decodeURIComponent(name)), 'utf8') : '';
  } catch {
    return '';
  }
}
