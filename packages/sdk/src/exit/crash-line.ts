// Above an uncaught error, Node quotes the line that threw it last. That would be generated code.
// So errors leave a traced function from a line that Node does not quote, and we quote the user's.
import { describeError, shielded } from '@callspan/runtime';
import { sourceAsRun } from '@callspan/transform/hooks';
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

export function noteCrash(error: unknown, origin: unknown): void {
  if (!isMainThread) return;
  shielded('quoting the line of a crash', () => {
    const left = origin === 'uncaughtException' ? originOf(error) : undefined;
    const place = placeOf(error) ?? left;
    // For any other error Node takes the line from the stack, and stands aside if we changed that.
    if (left || (place && linesAt(place).asRun?.includes('node-do-not-add-exception-line')))
      pending = place;
  });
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

function linesAt({ file, line }: Place): { written?: string; asRun?: string } {
  try {
    const path = file.startsWith('file:') ? fileURLToPath(file) : file;
    const source = readFileSync(path, 'utf8');
    const [written, asRun] = [source, sourceAsRun(path, source)].map(
      (text) => text.split(/\r?\n/)[line - 1],
    );
    return { written, asRun };
  } catch {
    // The source was not shipped.
    return {};
  }
}

function quote(place: Place): string {
  const { file, line, column } = place;
  const { written, asRun = '' } = linesAt(place);
  if (written === undefined || written.length > 1000) return `${file}:${line}\n`;
  // The column is one of the traced line. The word that stands there finds it in the written one.
  const word = column === undefined ? undefined : /^[\w$]+\W?/.exec(asRun.slice(column))?.[0];
  const found = asRun === written ? column : word && written.lastIndexOf(word, column);
  const at = [written.search(/\bthrow\b/), found, written.search(/\S/)].find(
    (it) => typeof it === 'number' && it >= 0,
  );
  return `${file}:${line}\n${written}\n${written.slice(0, Number(at)).replace(/[^\t]/g, ' ')}^\n`;
}
