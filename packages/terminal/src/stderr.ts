import { writeSync } from 'node:fs';
import { isatty } from 'node:tty';
import type { SpanRecord } from './record';
import { renderTrace, type Screen } from './render';

const STDERR = 2;
const DEFAULT_COLUMNS = 100;
const MIN_COLUMNS = 20;
const PAUSE_MS = 5;
const MAX_PAUSES = 400;

// Read once: the app may change folder, or remove the one it is in.
const folder = process.cwd();
let tracesDropped = 0;

export function currentScreen(): Screen {
  const { COLUMNS, FORCE_COLOR, NO_COLOR, TERM } = process.env;
  // Touching `process.stderr` would switch a pipe to non-blocking, for every process that shares it.
  const terminal = isatty(STDERR);
  const columns =
    (terminal && process.stderr.columns) || Number.parseInt(COLUMNS ?? '', 10) || DEFAULT_COLUMNS;
  const coloured = FORCE_COLOR
    ? !['0', 'false'].includes(FORCE_COLOR)
    : terminal && !NO_COLOR && TERM !== 'dumb';
  return { columns: Math.max(columns, MIN_COLUMNS), coloured, folder };
}

/** Writes all of the text, unless stderr is closed or stays full for `maxPauses`. */
function writeAll(text: string, maxPauses: number): boolean {
  const bytes = Buffer.from(text);
  for (let written = 0, pauses = 0; written < bytes.length;) {
    try {
      written += writeSync(STDERR, bytes, written);
      pauses = 0;
    } catch (error) {
      if ((error as NodeJS.ErrnoException).code !== 'EAGAIN' || pauses++ >= maxPauses) return false;
      Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, PAUSE_MS);
    }
  }
  return true;
}

/** Draws a trace on stderr before returning, so it also works while the process exits. */
export function printTrace(spans: readonly SpanRecord[]): void {
  const tree = renderTrace(spans, currentScreen());
  const notice = tracesDropped
    ? `\ncallspan: ${tracesDropped} trace(s) were dropped or cut off because nothing was reading ` +
      'stderr. Send it to a file to keep them all.\n'
    : '';
  // A reader that has stopped holds the app up once, not once for each trace.
  const written = writeAll(notice + tree, tracesDropped ? 0 : MAX_PAUSES);
  tracesDropped = written ? 0 : tracesDropped + 1;
}

export function printText(text: string): void {
  writeAll(text, MAX_PAUSES);
}
