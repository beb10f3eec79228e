import { warnOnce } from '@callspan/runtime';

/** A kind of value that a setting takes. */
export interface Kind<T> {
  /** Completes "It takes …". */
  accepts: string;
  parse(text: string): unknown;
  isValid(value: unknown): value is T;
}

export const flag: Kind<boolean> = {
  accepts: 'true or false',
  parse: (text) => ({ true: true, false: false })[text.toLowerCase()],
  isValid: (value) => typeof value === 'boolean',
};

/** Our own switches also take the spellings that people reach for. */
export const looseFlag: Kind<boolean> = {
  ...flag,
  parse: (text) =>
    /^(true|1|on|yes)$/i.test(text) || (/^(false|0|off|no)$/i.test(text) ? false : text),
};

export function number(min: number, max: number = Infinity): Kind<number> {
  return {
    accepts: max === Infinity ? `a number of ${min} or more` : `a number from ${min} to ${max}`,
    parse: Number,
    isValid: (value): value is number => typeof value === 'number' && value >= min && value <= max,
  };
}

export function integer(min: number): Kind<number> {
  return {
    accepts: `a whole number of ${min} or more`,
    parse: Number,
    isValid: (value): value is number => Number.isInteger(value) && (value as number) >= min,
  };
}

export function oneOf<T extends string>(values: readonly T[]): Kind<T> {
  return {
    accepts: `one of ${values.join(', ')}`,
    parse: (text) => text.toLowerCase(),
    isValid: (value): value is T => values.includes(value as T),
  };
}

export const glob: Kind<string> = {
  accepts: 'a glob',
  parse: (text) => text,
  isValid: (value): value is string => typeof value === 'string' && value !== '',
};

export function listOf<T>(item: Kind<T>): Kind<readonly T[]> {
  return {
    accepts: `a list, each item ${item.accepts}`,
    // A comma inside braces belongs to a glob.
    parse: (text) =>
      text
        .split(/,(?![^{]*\})/)
        .map((part) => part.trim())
        .filter(Boolean)
        .map(item.parse),
    isValid: (value): value is T[] => Array.isArray(value) && value.every(item.isValid),
  };
}

/** An empty variable counts as unset. */
export function envText(name: string): string | undefined {
  return process.env[name]?.trim() || undefined;
}

/** A variable's value. A bad one is ignored, with one warning. */
export function fromEnv<T>(name: string, kind: Kind<T>): T | undefined {
  const text = envText(name);
  if (text === undefined) return undefined;
  const value = kind.parse(text);
  if (kind.isValid(value)) return value;
  warnOnce(name, `${name}=${text} is ignored. It takes ${kind.accepts}.`);
  return undefined;
}

/** An option's value. A bad one is ignored, with one warning. */
export function fromOption<T>(name: string, value: unknown, kind: Kind<T>): T | undefined {
  if (value === undefined || kind.isValid(value)) return value;
  warnOnce(`option ${name}`, `the NodeSDK option ${name} is ignored. It takes ${kind.accepts}.`);
  return undefined;
}
