import { wrap, type LibraryPatch } from '@callspan/patch';
import { activeIds, hasIds, withIds } from './ids';

/** Adds to the finished text, so that mixins, formatters and the logged object see no change. */
export const pinoPatch: LibraryPatch<() => object> = {
  name: 'pino',
  majors: [8, 10],
  files: ['lib/proto.js'],
  patch(createPrototype) {
    const shared = Object.getPrototypeOf(createPrototype()) as object;
    const key = Object.getOwnPropertySymbols(shared).find(
      (key) => key.description === 'pino.asJson',
    );
    wrap(shared, key ?? 'asJson', (asJson) => {
      return function (this: unknown, ...args: unknown[]): string {
        const line = asJson.apply(this, args) as string;
        return withIds('pino', line, () => addIds(line, args[0] as object));
      };
    });
  },
};

function addIds(line: string, logged: object): string {
  const ids = !hasIds(logged) && !lineHasIds(line) && activeIds();
  if (!ids) return line;
  const end = line.lastIndexOf('}');
  const comma = line[end - 1] === '{' ? '' : ',';
  return `${line.slice(0, end)}${comma}"trace_id":"${ids.trace_id}","span_id":"${ids.span_id}"${line.slice(end)}`;
}

/** A child's bindings or a formatter may have added them. Those of a nested object do not count. */
function lineHasIds(line: string): boolean {
  if (!/"(?:trace|span)_id":/.test(line)) return false;
  try {
    return hasIds(JSON.parse(line) as object);
  } catch {
    // A custom timestamp can make a line that is not JSON.
    return true;
  }
}
