import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { statSync } from 'node:fs';
import { constants } from 'node:os';
import { join, resolve } from 'node:path';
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
export function scriptOf({ operands }: CommandLine): string[] {
  const [script] = operands;
  if (!script) throw new UsageError('Name the script to run, as in: callspan run app.js');
  if (!canRun(script)) throw new UsageError(`There is no script at ${resolve(script)}`);
  return script.startsWith('-') ? ['--', ...operands] : operands;
}

/** NODE_OPTIONS, unlike a flag, also reaches the Node processes that the app starts. */
function nodeOptions(): string {
  // This code runs from dist/lib.
  const register = join(__dirname, '..', 'register.js').replace(/["\\]/g, '\\$&');
  return `--require "${register}" ${process.env.NODE_OPTIONS ?? ''}`.trimEnd();
}

/** Runs Node, traced, on our own stdin, stdout and stderr, until it ends. */
export async function runApp(args: string[], env: Record<string, string>): Promise<Ending> {
  // Listening comes first, so that no signal can end us and leave the app behind.
  const stopRelay = relaySignals((signal) => app.kill(signal));
  const app = spawn(process.execPath, args, {
    stdio: 'inherit',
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
