// Many texts in one file, each under the path of its source. Opening a file for each was a fifth of
// what tracing adds to a second start. Writers only append, so processes need no lock.
// A record is START, a CRC of the rest in hexadecimal, the path, a zero, and the text.
import { isAscii } from 'node:buffer';
import { appendFileSync, existsSync, readFileSync, renameSync, writeFileSync } from 'node:fs';
import { threadId } from 'node:worker_threads';
import { crc32 } from 'node:zlib';

/** UTF-8 never holds this byte, so a torn record costs no other. */
const START = '\xff';
const CRC_LENGTH = 8;
const SMALL_BYTES = 2 ** 20;
const PRIVATE = { mode: 0o600 };

function recordOf(file: string, text: string): Buffer {
  const body = Buffer.from(`${file}\0${text}`);
  const head = START + crc32(body).toString(16).padStart(CRC_LENGTH, '0');
  return Buffer.concat([Buffer.from(head, 'latin1'), body]);
}

export class Pack {
  private readonly texts = new Map<string, string>();
  private bytes = 0;

  constructor(private readonly path: string) {
    try {
      if (this.read() <= 1.5 * this.texts.size) return;
      this.compact();
      // Each text is a slice, and would keep all of the long pack in memory.
      this.read();
    } catch {
      // It is not there yet, or is read-only.
    }
  }

  get(file: string): string | undefined {
    return this.texts.get(file);
  }

  /** Takes the place of the file's earlier text. Throws if it cannot be written. */
  set(file: string, text: string): void {
    this.texts.set(file, text);
    // Half a surrogate pair would come back from UTF-8 as another character.
    if (/\p{Surrogate}/u.test(text)) return;
    const record = recordOf(file, text);
    appendFileSync(this.path, record, PRIVATE);
    const before = this.bytes;
    this.bytes += record.length;
    // At each power of two, or an app that reloads its files or makes temporary ones would fill it.
    if (this.bytes > SMALL_BYTES && Math.clz32(this.bytes) < Math.clz32(before)) this.compact();
  }

  /** Returns the number of records, damaged and outdated ones too. */
  private read(): number {
    const bytes = readFileSync(this.path);
    this.bytes = bytes.length;
    const [before = '', ...records] = bytes.toString('latin1').split(START);
    let end = before.length;
    for (const record of records) {
      const body = bytes.subarray(end + 1 + CRC_LENGTH, (end += 1 + record.length));
      if (crc32(body) !== parseInt(record.slice(0, CRC_LENGTH), 16)) continue;
      // V8 can compile a slice of the one long string, which its collector never has to copy.
      const text = isAscii(body) ? record.slice(CRC_LENGTH) : body.toString();
      const zero = text.indexOf('\0');
      this.texts.set(text.slice(0, zero), text.slice(zero + 1));
    }
    return records.length;
  }

  /** What another process appends meanwhile is lost, and is made again when it is needed. */
  private compact(): void {
    for (const file of this.texts.keys()) if (!existsSync(file)) this.texts.delete(file);
    const live = Buffer.concat([...this.texts].map(([file, text]) => recordOf(file, text)));
    const draft = `${this.path}.${process.pid}-${threadId}`;
    this.bytes = live.length;
    writeFileSync(draft, live, PRIVATE);
    renameSync(draft, this.path);
  }
}
