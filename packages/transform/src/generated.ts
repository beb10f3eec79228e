// The text of all generated code. It must run where there is no runtime: a function may be turned
// into a string and evaluated elsewhere, so it checks with `typeof` before it uses a file's helper.
import type { SiteRow } from '@callspan/runtime';
import { GENERATOR } from '@callspan/runtime/flags';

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
  return TRANSFORMED.test(source);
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
  const call = args.join(',');
  // With no runtime, each method gives back what it is given. The frame's variable is free until then.
  const idle = [`exit:${frame}=v=>v`, ...[...fn.methods].map((name) => `${name}:${frame}`)];
  // A muted call takes its credit right here. Doing it in the helper stopped V8 from inlining the
  // app's own small functions, and nearly doubled the time of acorn's parser.
  const entry = fn.suspends
    ? `${ifDefined(enter, call)}||{${idle.join(',')}}`
    : `typeof ${enter}!="function"||--${enter}[${fn.site}]>=0?void 0:${enter}(${call})`;
  const declared = fn.hasResult ? `,${result}` : '';
  const fail = ifDefined(enter, `${~fn.site},${frame},e`);
  const exit = `${frame}?.exit(${fn.hasResult ? result : ''})`;
  return {
    open: `var ${frame}=${entry}${declared};try{${fn.first}`,
    close: `}catch(e){${fail};throw e}finally{${exit}}`,
  };
}

/** Runs when a generator is made. It takes no argument and leaves `length` alone. */
export function originParameter({ enter, origin }: Identifiers): string {
  return `...{${origin}=${ifDefined(`${enter}here`, '')}}`;
}

/**
 * The file's helper: ENTER for site `i`, and CATCH for site `~i`. Its elements are the sites' credit.
 * It is hoisted, so it serves a call that a circular import makes before the file has run.
 * A build gives `imported`, an expression for the runtime's exports or for nothing.
 */
export function footer(ids: Identifiers, file: string, rows: SiteRow[], imported?: string): string {
  const { enter } = ids;
  const runtime = imported ?? GLOBAL_RUNTIME;
  const table = `${JSON.stringify(file)},${JSON.stringify(rows)},${enter}`;
  const site = `((${enter}.sites||=(${runtime})?.sites(${table}))||{${MARK}:0})[i<0?~i:i]`;
  // A build may go through terser, which drops the `typeof` of a function that is never assigned to.
  const assigned = imported ? `if(i==null)${enter}=a;` : '';
  const helper = `function ${enter}(i,a,o){${assigned}var s=${site};return i<0?s?.fail(a,o):s?.enter(a,o)}`;
  const hasGenerator = rows.some(([, , flags = 0]) => flags & GENERATOR);
  return hasGenerator ? `${helper}function ${enter}here(){return(${runtime})?.here()}` : helper;
}

export const GLOBAL_RUNTIME = 'typeof __callspan=="object"?__callspan:void 0';

export const READS_LAST_MATCH =
  /\bRegExp\s*(\.\s*(\$[\d_]|input|last(Match|Paren)|(left|right)Context)|\[)/;
export const KEEP_LAST_MATCH = `(${GLOBAL_RUNTIME})?.keepLastMatch();`;

/** Node does not quote a line that holds this text. */
export const UNQUOTED = 'node-do-not-add-exception-line';
