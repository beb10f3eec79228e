// The text of all generated code. It must run where there is no runtime: a function may be turned
// into a string and evaluated elsewhere, so it checks with `typeof` before it uses a file's helper.
import type { SiteRow } from '@callspan/runtime';

export type FrameMethod =
  | 'awaiting'
  | 'yielding'
  | 'resume'
  | 'returning'
  | 'iterate'
  | 'iterable'
  | 'disposing'
  | 'resuming';

/** Stands in every file's helpers as a property, because a minifier renames all else. */
const MARK = '__callspanTraced';

const TRANSFORMED = new RegExp(`\\{\\s*${MARK}\\s*:`);

/** Whether a file is transformed already, or is a bundle of such files. */
export function isTransformed(source: string): boolean {
  return source.includes(MARK) && TRANSFORMED.test(source);
}

/** Identifiers are unique to the file, so a function's text cannot pick up another file's sites. */
export class Identifiers {
  readonly enter: string;
  readonly frame: string;
  readonly result: string;
  readonly origin: string;

  constructor(seed: string) {
    let hash = 2166136261;
    for (let i = 0; i < seed.length; i++) hash = Math.imul(hash ^ seed.charCodeAt(i), 16777619);
    this.enter = `__cs${((hash >>> 0) % 36 ** 4).toString(36).padStart(4, '0')}`;
    this.frame = `${this.enter}f`;
    this.result = `${this.enter}r`;
    this.origin = `${this.enter}o`;
  }
}

export interface Prologue {
  site: number;
  suspends: boolean;
  methods: ReadonlySet<FrameMethod>;
  /** The variables to record as arguments. */
  args: readonly string[] | undefined;
  hasOrigin: boolean;
  hasResult: boolean;
  /** Statements that stand first inside the `try`. */
  first: string;
}

function ifDefined(helper: string, args: string): string {
  return `typeof ${helper}=="function"&&${helper}(${args})`;
}

export function bodyText(ids: Identifiers, fn: Prologue): { open: string; close: string } {
  const { enter, frame, result } = ids;
  const args = [String(fn.site)];
  if (fn.args || fn.hasOrigin) args.push(fn.args ? `[${fn.args.join(',')}]` : 'void 0');
  if (fn.hasOrigin) args.push(ids.origin);
  const idle = [...fn.methods].map(
    (name) => `${name}(${name === 'disposing' || name === 'resuming' ? '){}' : 'v){return v}'},`,
  );
  // A muted call takes its credit right here. Doing it in the helper stopped V8 from inlining the
  // app's own small functions, and nearly doubled the time of acorn's parser.
  const credits = `${enter}c`;
  const isDue = `(typeof ${credits}=="undefined"||--${credits}[${fn.site}]<0)`;
  const entry = fn.suspends
    ? `${ifDefined(enter, args.join(','))}||{${idle.join('')}exit(){}}`
    : `${isDue}&&typeof ${enter}=="function"?${enter}(${args.join(',')}):void 0`;
  const declared = fn.hasResult ? `,${result}` : '';
  const error = `${enter}e`;
  const fail = ifDefined(`${enter}fail`, `${fn.site},${frame},${error}`);
  const exit = `${frame}?.exit(${fn.hasResult ? result : ''})`;
  return {
    open: `var ${frame}=${entry}${declared};try{${fn.first}`,
    close: `}catch(${error}){${fail};throw ${error}}finally{${exit}}`,
  };
}

/** Runs when a generator is made. It takes no argument and leaves `length` alone. */
export function originParameter({ enter, origin }: Identifiers): string {
  return `...{${origin}=${ifDefined(`${enter}here`, '')}}`;
}

/**
 * The file's helpers. They are hoisted, so they serve a call that a circular import makes before
 * the file has run. `runtime` is an expression for the runtime's exports, or for nothing.
 */
export function footer(ids: Identifiers, runtime: string, file: string, rows: SiteRow[]): string {
  const { enter } = ids;
  const sites = `${enter}sites`;
  const table = `${JSON.stringify(file)},${JSON.stringify(rows)}`;
  const load = `${sites}||=(${runtime})?.sites(${table})`;

  return [
    `var ${sites},${enter}c;`,
    `function ${enter}(i,a,o){var s=((${load})||{${MARK}:0})[i];${enter}c=s?.credits;return s?.enter(a,o)}`,
    `function ${enter}fail(i,f,e){${sites}?.[i]?.fail(f,e)}`,
    `function ${enter}here(){return(${runtime})?.here()}`,
  ].join('');
}

export const GLOBAL_RUNTIME = 'typeof __callspan=="object"?__callspan:void 0';

export const READS_LAST_MATCH =
  /\bRegExp\s*(\.\s*(\$[\d_]|input|last(Match|Paren)|(left|right)Context)|\[)/;
export const KEEP_LAST_MATCH = `(${GLOBAL_RUNTIME})?.keepLastMatch();`;

/** Node does not quote a line that holds this text. */
export const UNQUOTED = 'node-do-not-add-exception-line';
