import { inspect, types } from 'node:util';

/** The options of `callspan/babel`. */
export interface BabelOptions {
  /** Whether to transform at all. By default, unless `NODE_ENV` is `production`. */
  enabled?: boolean;
  /** The module that generated code imports, in place of `callspan/runtime`. */
  runtimeImport?: string;
  /** Files are left alone if one of these matches their absolute path, written with `/`. */
  excludePatterns?: readonly RegExp[];
  /** Record arguments in `callspan.args`. Off by default. */
  traceArguments?: boolean;
  /** Trace all anonymous functions, or none. When unset, only the async ones are traced. */
  instrumentAnonymous?: boolean;
}

type Check = [wanted: string, accepts: (value: unknown) => boolean];

const FLAG: Check = ['true or false', (value) => typeof value === 'boolean'];
const CHECKS: Record<keyof BabelOptions, Check> = {
  enabled: FLAG,
  runtimeImport: [
    "a module's name, such as 'callspan/runtime'",
    (value) => typeof value === 'string' && value.trim() !== '',
  ],
  excludePatterns: [
    'an array of RegExps, such as [/\\.test\\.js$/] in babel.config.js',
    (value) => Array.isArray(value) && value.every(types.isRegExp),
  ],
  traceArguments: FLAG,
  instrumentAnonymous: FLAG,
};

/** Throws at a mistake. This is the build, where stopping harms no running app. */
export function checkOptions(options: BabelOptions): void {
  for (const [name, value] of Object.entries(options)) {
    if (!Object.hasOwn(CHECKS, name)) {
      const known = Object.keys(CHECKS).join(', ');
      throw new Error(`callspan/babel has no option ${inspect(name)}. Its options are ${known}.`);
    }
    const [wanted, accepts] = CHECKS[name as keyof BabelOptions];
    if (value === undefined || accepts(value)) continue;
    throw new Error(`callspan/babel: ${name} must be ${wanted}, but it is ${inspect(value)}.`);
  }
}
