export const FUNCTION_KINDS = [
  'function',
  'arrow',
  'method',
  'getter',
  'setter',
  'constructor',
  'async',
  'generator',
] as const;
export type FunctionKind = (typeof FUNCTION_KINDS)[number];

export interface TransformOptions {
  /** Trace all anonymous functions, or none. When unset, only the async ones are traced. */
  anonymous?: boolean;
  excludeKinds?: readonly FunctionKind[];
  args?: boolean;
  results?: boolean;
  /** For code that may run in a browser: untraced async functions still carry context across await. */
  carry?: boolean;
}

export interface FileSelection {
  /** The folder that globs are relative to. */
  root: string;
  include: readonly string[];
  exclude: readonly string[];
}
