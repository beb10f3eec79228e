import { wrap, type LibraryPatch } from '@callspan/patch';
import { activeIds, withIds } from './ids';

type FormatArgs = (this: unknown, args: unknown[]) => void;

/** debug calls `formatArgs` only for a line that is switched on. */
export const debugPatch: LibraryPatch<object> = {
  name: 'debug',
  majors: [2, 4],
  files: ['src/node.js'],
  patch(debug) {
    wrap<FormatArgs>(debug, 'formatArgs', (formatArgs) => {
      return function (args) {
        args[0] = withIds('debug', args[0], () => {
          const ids = activeIds();
          return ids ? `trace_id=${ids.trace_id} span_id=${ids.span_id} ${args[0]}` : args[0];
        });
        return formatArgs.call(this, args);
      };
    });
  },
};
