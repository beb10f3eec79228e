// A signal to the process group (Ctrl-C, `kill -- -PGID`) reaches the app by itself, and passing it
// on would deliver it twice. One sent to us alone must be passed on. Node does not say which kind a
// signal is, so a witness stands in the group: a `cat`, which only a group's signal kills.
import { spawn } from 'node:child_process';
import { isatty } from 'node:tty';

const WINDOWS = process.platform === 'win32';
const RELAYED: NodeJS.Signals[] = WINDOWS
  ? ['SIGINT', 'SIGBREAK']
  : ['SIGINT', 'SIGTERM', 'SIGHUP', 'SIGQUIT', 'SIGUSR1', 'SIGUSR2', 'SIGALRM'];

interface Witness {
  /** Whether the signal went to the whole group. */
  saw(signal: NodeJS.Signals): Promise<boolean>;
  dismiss(): void;
}

/** With no witness, the keys of a terminal are the likely sender of these two. */
function likelyFromKeyboard(signal: NodeJS.Signals): boolean {
  return (signal === 'SIGINT' || signal === 'SIGQUIT') && [0, 1, 2].some(isatty);
}

function startWitness(): Witness {
  // On Windows every signal that can be caught comes from the console, which tells the app too.
  if (WINDOWS) return { saw: async () => true, dismiss() {} };
  const cat = spawn('/bin/sh', ['-c', 'ulimit -c 0; exec cat'], {
    stdio: ['pipe', 'pipe', 'ignore'],
  });
  cat.stdin.on('error', () => {});
  const ended = new Promise<NodeJS.Signals | null>((resolve) => {
    cat.on('exit', (_code, signal) => resolve(signal)).on('error', () => resolve(null));
  });
  return {
    saw: (signal) =>
      new Promise((resolve) => {
        // A process with a fatal signal on its way cannot echo.
        cat.stdout.once('data', () => resolve(false));
        cat.stdin.write('\n');
        void ended.then((killer) =>
          resolve(killer ? RELAYED.includes(killer) : likelyFromKeyboard(signal)),
        );
      }),
    dismiss: () => cat.stdin.destroy(),
  };
}

/** Passes on each signal that the app did not get by itself. Returns the function that stops it. */
export function relaySignals(send: (signal: NodeJS.Signals) => void): () => void {
  let witness = startWitness();
  let stopped = false;

  async function relay(signal: NodeJS.Signals): Promise<void> {
    if (stopped) return;
    const asked = witness;
    // The next witness starts at once, to be there for a second Ctrl-C.
    witness = startWitness();
    if (!(await asked.saw(signal))) send(signal);
    asked.dismiss();
  }

  // Signals are passed on in the order they came. The listeners stay after the app has ended, so
  // that one more Ctrl-C does not cut its last traces short.
  let queue = Promise.resolve();
  for (const signal of RELAYED) {
    process.on(signal, () => void (queue = queue.then(() => relay(signal))));
  }
  return () => {
    stopped = true;
    witness.dismiss();
  };
}
