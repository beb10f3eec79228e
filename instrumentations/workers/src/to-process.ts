// The side that starts a child process and sends to it.
import { wrap, type Method } from '@callspan/patch';
import { reportFault } from '@callspan/runtime';
import childProcess, { type ChildProcess, type SpawnSyncOptions } from 'node:child_process';
import { writeHandover } from './handover';
import { loadsCallspan } from './preloads';

export const HANDOVER_VARIABLE = 'CALLSPAN_HANDOVER';
/** Node keeps a message whose `cmd` starts with `NODE_` from the app's listeners. */
export const HANDOVER_COMMAND = 'NODE_CALLSPAN_HANDOVER';

/** Node's own description of a child, made anew from the arguments of every asynchronous form. */
interface Launch {
  file: string;
  args: string[];
  envPairs: string[];
}

export function patchChildProcess(): void {
  wrap(
    childProcess.ChildProcess.prototype,
    'spawn',
    (spawn: Method) =>
      function (...args) {
        const traced = prepareLaunch(args[0] as Partial<Launch> | undefined);
        const result = spawn.apply(this, args);
        if (traced && typeof (this as ChildProcess).send === 'function') {
          wrap(this as ChildProcess, 'send', sendWithHandover);
        }
        return result;
      },
  );
  for (const name of ['spawnSync', 'execFileSync', 'execSync']) {
    wrap(
      childProcess,
      name,
      (run: Method) =>
        function (...args) {
          return run.apply(this, withHandover(args, name === 'execSync'));
        },
    );
  }
}

/** Returns whether the child is going to be traced. */
function prepareLaunch(launch: Partial<Launch> | undefined): boolean {
  try {
    const { file, args, envPairs } = launch ?? {};
    if (typeof file !== 'string' || !Array.isArray(args) || !Array.isArray(envPairs)) return false;
    const variable = (name: string): string | undefined =>
      envPairs.find((pair) => pair.startsWith(`${name}=`))?.slice(name.length + 1);
    if (!loadsCallspan([file, ...args.slice(1).map(String)], variable)) return false;
    const handover = writeHandover();
    if (handover) envPairs.push(`${HANDOVER_VARIABLE}=${handover}`);
    return true;
  } catch (error) {
    reportFault('passing a trace to a child process', error);
    return false;
  }
}

/** The arguments of a synchronous form, with a copy of its options if there is a trace to pass. */
function withHandover(args: unknown[], isShellLine: boolean): unknown[] {
  const [file, second] = args;
  const hasList = !isShellLine && (Array.isArray(second) || (second == null && args.length > 2));
  const at = hasList ? 2 : 1;
  const given = args[at] === undefined ? {} : args[at];
  // What is wrong here is for Node to reject, in its own words.
  if (typeof file !== 'string' || !given || typeof given !== 'object' || Array.isArray(given)) {
    return args;
  }
  try {
    const options: SpawnSyncOptions = { ...given };
    const source = options.env || process.env;
    const words = [file, ...(hasList && second ? (second as unknown[]).map(String) : [])];
    const command = isShellLine || options.shell ? ['sh', ...words] : words;
    const handover = loadsCallspan(command, (name) => source[name]?.toString()) && writeHandover();
    if (!handover) return args;
    options.env = {};
    // Node passes on inherited properties too.
    for (const name in source) options.env[name] = source[name];
    options.env[HANDOVER_VARIABLE] = handover;
    return [...args.slice(0, at), ...(args.length < at ? [undefined] : []), options];
  } catch (error) {
    reportFault('passing a trace to a child process', error);
    return args;
  }
}

function sendWithHandover(send: Method): Method {
  return function (...args) {
    const child = this as ChildProcess | undefined;
    // Node can deliver a message with a handle after later ones, so it cannot be matched up.
    const hasHandle = Boolean(args[1]) && typeof args[1] !== 'function';
    const handover = child?.connected && !hasHandle && writeHandover();
    if (!handover) return send.apply(this, args);
    // With a callback, a failure is no 'error' event. The app's own message will meet it too.
    const announce = (text: string): unknown =>
      send.call(this, { cmd: HANDOVER_COMMAND, handover: text }, () => {});
    announce(handover);
    let sent = false;
    try {
      const result = send.apply(this, args);
      sent = true;
      return result;
    } finally {
      if (!sent) announce('');
    }
  };
}
