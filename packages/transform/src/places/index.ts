// Answers the diagnostics' questions about a line of a stack, by reading the file that it names.
import { sourceAsRun } from '@callspan/transform/hooks';
import { readFileSync } from 'node:fs';
import { IncomingMap, pathOf } from '../source-map';
import { callsIn, type Call, type CallUse } from './calls';

export type { Call, CallUse };

const MAX_CACHED_FILES = 200;

function cached<T>(read: (file: string, source: string) => T): (file: string) => T | undefined {
  const cache = new Map<string, T | undefined>();
  return (file) => {
    if (!cache.has(file)) {
      if (cache.size >= MAX_CACHED_FILES) cache.delete(cache.keys().next().value!);
      try {
        cache.set(file, read(file, readFileSync(file, 'utf8')));
      } catch {
        // The file is gone, or is in a language that we do not read.
        cache.set(file, undefined);
      }
    }
    return cache.get(file);
  };
}

const mapOf = cached((file, source) =>
  source.includes('sourceMappingURL=')
    ? IncomingMap.of(sourceAsRun(file, source), file)
    : undefined,
);

/** Where a place in a compiled file comes from. Columns count from 1, as in stacks. */
export function originalPlace(
  file: string,
  line: number,
  column: number,
): { file: string; line: number } | undefined {
  const original = mapOf(file)?.original({ line, column: column - 1 });
  return original && { file: pathOf(original.url), line: original.line };
}

// A stack's columns are those of the traced code, unless a source map has put them back.
const callsAsRun = cached((file, source) => callsIn(file, sourceAsRun(file, source)));
const callsAsWritten = cached(callsIn);

/** What the code does with the value of the call that a stack's line points at. */
export function callUseAt(file: string, line: number, column: number): CallUse | undefined {
  return callAt(file, line, column)?.use;
}

/** The call that a stack's line points at. */
export function callAt(file: string, line: number, column: number): Call | undefined {
  const isHere = (call: Call): boolean => call.column === column - 1;
  const written = callsAsWritten(file)?.get(line) ?? [];
  const exact = callsAsRun(file)?.get(line)?.find(isHere) ?? written.find(isHere);
  // A compiler's map may point a little to the side.
  const nearest = (): Call | undefined =>
    written.findLast((call) => call.column < column) ?? written[0];
  return exact ?? nearest();
}
