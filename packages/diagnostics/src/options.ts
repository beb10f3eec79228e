import { types } from 'node:util';

/** A duration option, or its default. A bad one is refused at once. */
export function durationOption(name: string, value: unknown, defaultMs: number): number {
  if (value === undefined) return defaultMs;
  if (typeof value === 'number' && value >= 0 && value < 2 ** 31) return value;
  throw new TypeError(`callspan: ${name} must be a number of milliseconds, 0 or more.`);
}

export type Pattern = string | RegExp;

/** Returns a test of whether any pattern is found in a text. */
export function patternsOption(name: string, value: unknown = []): (text: string) => boolean {
  if (!Array.isArray(value) || !value.every((it) => typeof it === 'string' || types.isRegExp(it))) {
    throw new TypeError(`callspan: ${name} must be an array of strings and regular expressions.`);
  }
  return (text) =>
    (value as Pattern[]).some((it) =>
      typeof it === 'string' ? text.includes(it) : text.search(it) >= 0,
    );
}
