// Above an uncaught error, Node quotes the line that threw it last. That would be generated code.
// So errors leave a traced function from a line that Node does not quote, and we quote the user's.
import { describeError, shielded } from '@callspan/runtime';
import { readFileSync, writeSync } from 'node:fs';
import { fileURLToPath } from 'node:url';
import { isMainThread } from 'node:worker_threads';

interface Place {
  file: string;
  line: number;
  column?: number;
}

/** The first traced function that each thrown value left. */
const origins = new WeakMap<object, Place>();
let lastPrimitive: { value: unknown; place: Place } | undefined;

function originOf(error: unknown): Place | undefined {
  if (Object(error) === error) return origins.get(error as object);
  return Object.is(lastPrimitive?.value, error) ? lastPrimitive?.place : undefined;
}

const unquoted = (error: unknown, _markerThatNodeLooksFor: string): unknown => error;

export function rethrow(error: unknown, file: string, line: number): never {
  if (!originOf(error)) {
    if (Object(error) === error) origins.set(error as object, { file, line });
    else lastPrimitive = { value: error, place: { file, line } };
  }
  throw unquoted(error, 'node-do-not-add-exception-line');
}

let pending: Place | undefined;

/** Node quotes the line of an unhandled rejection from the error's stack, and needs no help. */
export function noteCrash(error: unknown, origin: unknown): void {
  const left = isMainThread && origin === 'uncaughtException' && originOf(error);
  if (left) pending = placeOf(error) ?? left;
}

/** Call this last, so that the quote stands right above the error that Node prints. */
export function quoteCrash(): void {
  const place = pending;
  pending = undefined;
  if (place) shielded('quoting the line of a crash', () => writeSync(2, `${quote(place)}\n`));
}

/** The first place in the error's stack that is a file. */
function placeOf(error: unknown): Place | undefined {
  const frame = /^ +at (?:.*? \()?((?:file:|\/|[A-Za-z]:\\).*):(\d+):(\d+)\)?$/m;
  const [, file, line, column] = frame.exec(describeError(error).stack ?? '') ?? [];
  return file ? { file, line: Number(line), column: Number(column) - 1 } : undefined;
}

function quote({ file, line, column }: Place): string {
  let text: string | undefined;
  try {
    const source = readFileSync(file.startsWith('file:') ? fileURLToPath(file) : file, 'utf8');
    text = source.split(/\r?\n/)[line - 1];
  } catch {
    // The source was not shipped.
  }
  if (text === undefined || text.length > 1000) return `${file}:${line}\n`;
  const throwAt = text.search(/\bthrow\b/);
  const at =
    throwAt >= 0
      ? throwAt
      : column !== undefined && column < text.length
        ? column
        : text.search(/\S/);
  return `${file}:${line}\n${text}\n${text.slice(0, at).replace(/[^\t]/g, ' ')}^\n`;
}
