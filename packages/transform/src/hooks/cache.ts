// Keeps transformed files between runs. What is in it gets executed, so it is private to the user,
// and an entry is used only if it begins with the checksum of the source.
import { VERSION, warnOnce } from '@callspan/runtime';
import { hash } from 'node:crypto';
import {
  lstatSync,
  mkdirSync,
  readdirSync,
  readFileSync,
  rmSync,
  statSync,
  writeFileSync,
} from 'node:fs';
import { tmpdir } from 'node:os';
import { dirname, join } from 'node:path';
import { crc32 } from 'node:zlib';
import { Pack } from './pack';

const ENTRY = /^[\da-f]{64}(\.\d+-\d+)?$/;
const DAY_MS = 86_400_000;
const MAX_AGE_MS = 14 * DAY_MS;
const EXTERNAL_MAP = /^sourceMappingURL=(?!data:)([^\s'"`*]+)/;
/** The files of a folder share a pack. A longer one is not worth reading for its neighbours' sake. */
const MAX_SHARING_LENGTH = 32_768;
const wallClock = Date.now;

/** What Node's own compile cache knows a source by. SHA-256 took 8 µs a file, and this takes 2. */
const checksum = (text: string): string => (text ? `${text.length}:${crc32(text)}` : '');

export class TransformCache {
  private readonly packs = new Map<string, Pack>();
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
    const owner = source.length > MAX_SHARING_LENGTH ? file : dirname(file);
    // A pack has one text for a file, which may be asked for in two formats.
    const pack = this.packOf(`${format} ${owner}`);
    const origin = `${checksum(source)} ${checksum(mapNamedBy(file, source))}\n`;
    const entry = pack.get(file);
    if (entry?.startsWith(origin)) return entry.slice(origin.length);
    const code = make();
    try {
      if (code !== undefined) pack.set(file, origin + code);
      if (!this.isPruned) this.prune();
    } catch {
      // The folder is read-only or full. What is already in it still serves.
    }
    return code;
  }

  private packOf(owner: string): Pack {
    let pack = this.packs.get(owner);
    if (!pack)
      this.packs.set(
        owner,
        (pack = new Pack(join(this.folder, hash('sha256', this.salt + owner)))),
      );
    return pack;
  }

  /** Once a day, removes old packs. One that is still in use is then made again. */
  private prune(): void {
    this.isPruned = true;
    const age = (path: string): number => {
      const found = statSync(path, { throwIfNoEntry: false });
      // A pack that is added to every day would otherwise keep the files that are long gone.
      return wallClock() - Math.min(found?.birthtimeMs || Infinity, found?.mtimeMs ?? 0);
    };
    const stamp = join(this.folder, 'pruned');
    if (age(stamp) < DAY_MS) return;
    rmSync(stamp, { force: true });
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
