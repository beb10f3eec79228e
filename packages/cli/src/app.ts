import { spawn, type StdioOptions } from 'node:child_process';
import { once } from 'node:events';
import { closeSync, openSync, readSync, statSync } from 'node:fs';
import { constants } from 'node:os';
import { delimiter, join, resolve } from 'node:path';
import { UsageError, type CommandLine } from './command';
import { relaySignals } from './signals';

/** How the app's process ended. */
export interface Ending {
  code: number | null;
  signal: NodeJS.Signals | null;
}

function canRun(script: string): boolean {
  try {
    // As Node does, this also finds `app` for app.js, and a folder's main file.
    return Boolean(require.resolve(resolve(script)));
  } catch {
    return statSync(script, { throwIfNoEntry: false })?.isFile() ?? false;
  }
}

/** The script and its arguments, as Node is to be given them. */
function scriptOf({ operands }: CommandLine): string[] {
  const [script] = operands;
  if (!script)
    throw new UsageError(`Name the script to run, as in: callspan ${process.argv[2]} app.js`);
  if (!canRun(script)) throw new UsageError(`There is no script at ${resolve(script)}`);
  return script.startsWith('-') ? ['--', ...operands] : operands;
}

/** NODE_OPTIONS, unlike a flag, also reaches the Node processes that the app starts. */
function nodeOptions(): string {
  // This code runs from dist/lib.
  const register = join(__dirname, '..', 'register.js').replace(/["\\]/g, '\\$&');
  return `--require "${register}" ${process.env.NODE_OPTIONS ?? ''}`.trimEnd();
}

/** What to start: a script under this Node, or a command from `node_modules/.bin` or the PATH. */
export function programOf(line: CommandLine): string[] {
  const [name = '', ...args] = line.operands;
  const folders = [resolve('node_modules/.bin'), ...(process.env.PATH ?? '').split(delimiter)];
  const isFile = (path: string): boolean =>
    statSync(path, { throwIfNoEntry: false })?.isFile() ?? false;
  const command = isFile(name)
    ? resolve(name)
    : !canRun(name) && name && folders.map((it) => join(it, name)).find(isFile);
  if (!command) return [process.execPath, ...line.nodeFlags, ...scriptOf(line)];
  const head = headOf(command);
  // A Node script is run by this Node, so that it needs no execute bit and takes Node's flags.
  const isScript = head.startsWith('#!')
    ? /\bnode\s*$/.test(head)
    : isFile(name) && !head.includes('\0');
  if (isScript) return [process.execPath, ...line.nodeFlags, command, ...args];
  if (line.nodeFlags.length > 0)
    throw new UsageError(`${name} is no Node script. Give Node's flags in NODE_OPTIONS.`);
  return [command, ...args];
}

/** A file's first line, as far as a `#!` line can reach. */
function headOf(path: string): string {
  const file = openSync(path, 'r');
  try {
    const bytes = Buffer.alloc(256);
    return bytes.toString('latin1', 0, readSync(file, bytes)).split('\n', 1)[0]!;
  } finally {
    closeSync(file);
  }
}

/** Runs a program with its Node processes traced, until it ends. */
export async function runProgram(
  [command, ...args]: string[],
  env: Record<string, string>,
  stdio: StdioOptions = 'inherit',
): Promise<Ending> {
  // Listening comes first, so that no signal can end us and leave the app behind.
  const stopRelay = relaySignals((signal) => app.kill(signal));
  const app = spawn(command!, args, {
    stdio,
    env: { ...process.env, ...env, NODE_OPTIONS: nodeOptions() },
  });
  try {
    const [code, signal] = (await once(app, 'exit')) as [Ending['code'], Ending['signal']];
    return { code, signal };
  } finally {
    stopRelay();
  }
}

/** Ends this process as the app ended: with its exit code, or by its signal. */
export function endLike({ code, signal }: Ending): void {
  process.exitCode = signal ? 128 + constants.signals[signal] : (code ?? 1);
  if (!signal) return;
  // Taking a listener off restores the default action, even where Node had its own (SIGPIPE).
  if (signal !== 'SIGKILL') process.on(signal, () => {}).removeAllListeners(signal);
  process.kill(process.pid, signal);
}
