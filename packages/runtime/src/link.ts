// `callspan/runtime`, which code from Babel and the bundler plugins imports. It holds no state and
// no tracer: it finds the runtime of whichever SDK is started, however and whenever that is loaded.
import { UNTIMED } from './untimed';

/** What generated code calls. Only callspan's own transform is meant to use it. */
interface LinkedSite {
  enter(args?: unknown[], createdIn?: unknown): unknown;
  fail(frame: unknown, error: unknown): void;
}

type Row = readonly [name: string, line: number, flags?: number, ...more: unknown[]];

interface Runtime {
  sites(file: string, rows: readonly Row[], credits?: object): LinkedSite[];
  here(): unknown;
}

declare const __callspan: Runtime | undefined;

const started = (): Runtime | undefined =>
  typeof __callspan === 'object' ? __callspan : undefined;

/** For generated code: the functions of one file. */
export function sites(file: string, rows: readonly Row[], credits?: object): LinkedSite[] {
  const ready = started()?.sites(file, rows, credits);
  if (ready) return ready;
  // Each call looks for it, and V8 takes ten times as long to miss a global as to find one empty.
  if (!('__callspan' in globalThis))
    Reflect.defineProperty(globalThis, '__callspan', { configurable: true });
  const linked = rows.map(([, , flags], index): LinkedSite => {
    const untimed = flags ? UNTIMED : undefined;
    return {
      enter(args, createdIn) {
        const runtime = started();
        if (!runtime) return untimed;
        // An SDK has been started since. The file keeps this array, and so gets the real sites.
        runtime.sites(file, rows, credits).forEach((site, at) => (linked[at] = site));
        return linked[index]!.enter(args, createdIn);
      },
      fail() {},
    };
  });
  return linked;
}

/** For generated code: the context in which a generator is made. */
export function here(): unknown {
  return started()?.here();
}
