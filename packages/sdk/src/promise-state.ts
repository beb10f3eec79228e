// Reads a promise without `then`, which would mark a rejection as handled. Only `util.inspect` can.
import { inspect, type InspectOptions } from 'node:util';

export interface PromiseState {
  status: 'pending' | 'fulfilled' | 'rejected';
  value: unknown;
}

/** What `inspect` passes to `stylize` as `this`. */
interface Inspection {
  seen: unknown[];
}

let state: PromiseState;
let subject: object | undefined;
let tokens = 0;

function revive(text: string, style: string): unknown {
  if (style === 'number') return Number(text);
  if (style === 'boolean') return text === 'true';
  if (style === 'string') return text.replace(/^(['"`])(.*)\1$/s, '$2');
  if (style === 'undefined') return undefined;
  return style === 'null' ? null : text;
}

// `inspect` asks its list of seen objects about each one before it looks inside. Answering yes for
// the promise's value hands us that very object, and keeps `inspect` away from its getters.
function includes(value: unknown): boolean {
  if (value === subject) return false;
  if (tokens === 1) state.value = value;
  return true;
}

function stylize(this: Inspection | undefined, text: string, style: string): string {
  const token = tokens++;
  if (token === 0) this!.seen.includes = includes;
  else if (text === '<pending>') state.status = 'pending';
  else if (text === '<rejected>') state.status = 'rejected';
  else if (token === 1 && style !== 'special') state.value = revive(text, style);
  return '';
}

const OPTIONS = {
  stylize,
  depth: 1,
  colors: false,
  customInspect: false,
  showHidden: false,
  showProxy: true,
  getters: false,
  sorted: false,
  compact: true,
  breakLength: Infinity,
  maxArrayLength: 2,
  maxStringLength: 1000,
} as InspectOptions;

export function peek(promise: object): PromiseState {
  const found: PromiseState = (state = { status: 'fulfilled', value: undefined });
  subject = promise;
  tokens = 0;
  try {
    // The null makes `inspect` call `stylize` once before it comes to the promise.
    inspect([null, promise], OPTIONS);
  } finally {
    subject = state = undefined as never;
  }
  return found;
}
