import { flag, warnOnce, type Kind } from '@callspan/runtime';

export { flag, integer, number, oneOf, type Kind } from '@callspan/runtime';

/** Our own switches also take the spellings that people reach for. */
export const looseFlag: Kind<boolean> = {
  ...flag,
  parse: (text) =>
    /^(true|1|on|yes)$/i.test(text) || (/^(false|0|off|no)$/i.test(text) ? false : text),
};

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

/** The distinct items of a list of names, in lower case. */
export function envList(name: string): string[] | undefined {
  const items = envText(name)?.toLowerCase().split(',');
  return items && [...new Set(items.map((item) => item.trim()).filter(Boolean))];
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
