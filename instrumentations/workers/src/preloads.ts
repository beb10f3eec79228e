// Whether a child process is going to load callspan. Any other child gets nothing from us.
import { basename } from 'node:path';

const PRELOAD =
  /(?:^|\s)["']?(?:-r|--require|--import)["']?[=\s]+(?:"((?:\\.|[^"])*)"|'([^']*)'|([^\s"']+))/g;
const REGISTER = /(?:^|[\\/])callspan[\\/]+(?:dist[\\/]+)?register(?:\.m?js)?$/;
const RUNS_NODE = /(?:^|[\s"'\\/;&|(])(?:node|nodejs|npm|npx|pnpm|yarn|tsx)(?:\.\w+)?(?:$|[\s"'])/;

/** The preloads through which this process came to load callspan, as they were written. */
let ours: string[] = [];

function preloadsIn(flags: string): string[] {
  return Array.from(flags.matchAll(PRELOAD), (match) => (match[1] ?? match[2] ?? match[3])!);
}

function joined(words: readonly string[]): string {
  return words.map((word) => word.replace(/^(--\w+=)?([^-].*\s.*)$/, '$1"$2"')).join(' ');
}

/** To be called while the SDK starts: a preload that starts it is on the stack then. */
export function findOwnPreloads(): void {
  const preloads = preloadsIn(`${joined(process.execArgv)} ${process.env.NODE_OPTIONS ?? ''}`);
  if (preloads.every((preload) => REGISTER.test(preload))) return;
  const files = deepStack().match(/[^\\/]+(?=\.[cm]?[jt]s:\d)/g) ?? ([] as string[]);
  ours = preloads.filter((preload) => {
    const name = basename(preload).replace(/\.[cm]?[jt]s$/, '');
    // Many packages have a `register`. Ours is known by its name, or by lying beside this code.
    if (name === 'register') return isOurFile(preload);
    return files.includes(name);
  });
}

/** The SDK's own calls would fill the default ten lines. */
function deepStack(): string {
  const { stackTraceLimit } = Error;
  Reflect.set(Error, 'stackTraceLimit', 30);
  const { stack } = new Error();
  Reflect.set(Error, 'stackTraceLimit', stackTraceLimit);
  return String(stack);
}

function isOurFile(preload: string): boolean {
  if (typeof __dirname !== 'string') return false;
  const folder = __dirname.replace(/lib$/, '');
  return preload.replaceAll('\\\\', '\\').includes(folder);
}

/** `command` is the program and its arguments, or the one line that a shell is given. */
export function loadsCallspan(
  command: readonly string[],
  variable: (name: string) => string | undefined,
): boolean {
  if (variable('OTEL_SDK_DISABLED')?.trim().toLowerCase() === 'true') return false;
  const [program = ''] = command;
  const inShell = /^(?:(?:ba|da|z)?sh|cmd(?:\.exe)?|env)$/i.test(basename(program));
  const line = inShell ? command.join(' ') : joined(command);
  const runs = inShell ? line : program;
  if (!runs.includes(process.execPath) && !RUNS_NODE.test(runs)) return false;
  return preloadsIn(`${line} ${variable('NODE_OPTIONS') ?? ''}`).some(
    (preload) => REGISTER.test(preload) || ours.includes(preload),
  );
}
