import { offTheClock } from '@callspan/runtime';
import { dirname, sep } from 'node:path';
import { fileURLToPath } from 'node:url';
import type { SourceFrame } from './finding';

/** One line of a stack as V8 gives it. A built-in such as `Promise.then` has no file. */
export interface StackLine {
  function?: string;
  file?: string;
  line: number;
  column: number;
  /** It is waiting in an `await`, and is not on the stack. */
  isAwaiting: boolean;
}

/** V8 turns it into text only when it is read, which is most of the cost. */
export interface CapturedStack {
  stack?: unknown;
}

const DEFAULT_DEPTH = 24;
const LINE = /^\s+at (async )?(?:(.*?) \((.*)\)|(.*))$/;
const OWN_FOLDER =
  typeof __dirname === 'string' && __dirname.endsWith(`${sep}lib`)
    ? dirname(__dirname) + sep
    : '\0';

/** The stack of whoever called `above`. */
export function captureStack(
  above: (...args: never[]) => unknown,
  depth: number = DEFAULT_DEPTH,
): CapturedStack {
  const captured: CapturedStack = {};
  const limit = Error.stackTraceLimit;
  Reflect.set(Error, 'stackTraceLimit', depth);
  offTheClock(() => Error.captureStackTrace(captured, above));
  Reflect.set(Error, 'stackTraceLimit', limit);
  return captured;
}

export function linesOf({ stack }: CapturedStack): StackLine[] {
  if (typeof stack !== 'string') return [];
  return stack.split('\n').flatMap((text) => {
    const [, awaiting, name, inParentheses, bare] = LINE.exec(text) ?? [];
    const location = inParentheses ?? bare;
    if (location === undefined) return [];
    const [, file, line, column] = /^(?!eval at )(.+):(\d+):(\d+)$/.exec(location) ?? [];
    return {
      function:
        name?.replace(/^Object\.| \[as .*\]$/g, '').replace(/^(.*\.)?<anonymous>$/, '') ||
        undefined,
      file: file && pathOf(file),
      line: Number(line ?? 0),
      column: Number(column ?? 0),
      isAwaiting: awaiting !== undefined,
    };
  });
}

function pathOf(file: string): string {
  try {
    return file.startsWith('file:') ? fileURLToPath(file) : file;
  } catch {
    return file;
  }
}

export function isOurs({ file }: { file?: string }): boolean {
  return (
    file !== undefined &&
    (file.startsWith(OWN_FOLDER) || /node_modules[\\/]@opentelemetry[\\/]/.test(file))
  );
}

/** Node's, the engine's, or ours. */
export function isInternal(line: { file?: string }): boolean {
  return !line.file || line.file.startsWith('node:') || isOurs(line);
}

export function isUsers(line: { file?: string }): boolean {
  return !isInternal(line) && !/[\\/]node_modules[\\/]/.test(line.file!);
}

/** What a finding shows of a stack: from the user's first line on, in the original source. */
export function toFrames(
  lines: readonly StackLine[],
  withInternal: boolean = false,
): SourceFrame[] {
  const shown = withInternal
    ? lines
    : lines.slice(Math.max(0, lines.findIndex(isUsers))).filter((line) => !isInternal(line));
  return shown.map((line) => {
    const { file = '<anonymous>', line: number } = (isUsers(line) && originalOf(line)) || line;
    return { ...(line.function && { function: line.function }), file, line: number };
  });
}

/** A stack has been mapped already if the app has source maps on. Then its files name no map. */
function originalOf({ file, line, column }: StackLine): { file: string; line: number } | undefined {
  const { originalPlace } =
    require('@callspan/transform/places') as typeof import('@callspan/transform/places');
  return originalPlace(file!, line, column);
}
