/** An option of a command. One row here gives both its parsing and its line in the help. */
export interface Option {
  name: `--${string}`;
  summary: string;
  /** The accepted values. An option with neither these nor a `value` is a switch. */
  choices?: readonly string[];
  /** What the help calls a value that can be any text. */
  value?: string;
  /** The setting that takes the option's value in the app's environment. */
  variable?: string;
}

/** A command of `callspan`. To add one, write its file and list it in index.ts. */
export interface Command {
  name: string;
  usage: string;
  summary: string;
  options: readonly Option[];
  /** Its operands are its own, so options may follow them, and Node's flags have no place. */
  runsNoScript?: boolean;
  /** Further lines for the command's help. */
  details: string;
  run(commandLine: CommandLine): void | Promise<void>;
}

/** What follows a command's name. */
export interface CommandLine {
  /** The given options by name. A switch has the value `true`, as a string. */
  options: Map<string, string>;
  nodeFlags: string[];
  /** The first word that is no option, and all after it. */
  operands: string[];
}

/** A mistake on the command line. It is shown without a stack. */
export class UsageError extends Error {}
