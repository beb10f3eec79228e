import { inspect } from 'node:util';
import { FUNCTION_KINDS, type FunctionKind } from '../options';

/** The options of callspan's plugins for Vite, Rollup, esbuild and webpack. */
export interface PluginOptions {
  /** `false` leaves the build as it is without the plugin. On by default. */
  enabled?: boolean;
  /** Globs of the files to trace, relative to the project. By default, all outside node_modules. */
  include?: readonly string[];
  /** Globs of the files to leave alone. */
  exclude?: readonly string[];
  /** Trace all anonymous functions, or none. When unset, only the async ones are traced. */
  anonymous?: boolean;
  /** Kinds of function to leave alone. */
  excludeKinds?: readonly FunctionKind[];
  /** Record arguments in `callspan.args`. Off by default. */
  args?: boolean;
  /** Record results in `callspan.result`. Off by default. */
  results?: boolean;
  /** How spans name files. By default `absolute` in a build for Node, and `relative` in any other. */
  paths?: 'absolute' | 'relative';
}

type Rule = readonly [expected: string, fits: (value: unknown) => boolean];

const listOf = (expected: string, fits: Rule[1]): Rule => [
  `an array of ${expected}`,
  (value) => Array.isArray(value) && value.every(fits),
];
const flag: Rule = ['true or false', (value) => typeof value === 'boolean'];
const globs = listOf("globs, such as ['src/**']", (it) => typeof it === 'string' && it !== '');

const RULES: Record<keyof PluginOptions, Rule> = {
  enabled: flag,
  include: globs,
  exclude: globs,
  anonymous: flag,
  excludeKinds: listOf(FUNCTION_KINDS.join(', '), (it) => FUNCTION_KINDS.includes(it as never)),
  args: flag,
  results: flag,
  paths: ["'absolute' or 'relative'", (value) => value === 'absolute' || value === 'relative'],
};

/** Throws, because a build that goes on with a mistaken `exclude` would ship what it should not. */
export function checkOptions(options: unknown, entry: string): void {
  if (typeof options !== 'object' || options === null || Array.isArray(options)) {
    throw new TypeError(`${entry}: the options must be an object, not ${inspect(options)}.`);
  }
  for (const [name, value] of Object.entries(options)) {
    if (!Object.hasOwn(RULES, name)) {
      const known = Object.keys(RULES).join(', ');
      throw new TypeError(`${entry}: there is no option ${inspect(name)}. Use one of ${known}.`);
    }
    const [expected, fits] = RULES[name as keyof PluginOptions];
    if (value !== undefined && !fits(value)) {
      throw new TypeError(`${entry}: ${name} must be ${expected}, not ${inspect(value)}.`);
    }
  }
}
