// A signal that Node catches waits for the event loop, so catching it would leave a program that is
// stuck in a loop deaf to Ctrl-C. This thread hears the signal too, and steps in if the loop does not.
import { createRequire } from 'node:module';
import { constants } from 'node:os';
import { INTERRUPT, SIGNALS, Slot, type Signal } from './messages';

interface SignalHandle {
  onsignal(): void;
  start(signum: number): number;
  stop(): void;
}

const LOOP_PATIENCE_MS = 100;
/** A thread that is blocked outside JavaScript, such as in `execSync`, cannot be interrupted. */
const INTERRUPT_PATIENCE_MS = 2000;

/** Returns a function that lets go of the signals. */
export function watchSignals(shared: Int32Array): () => void {
  const handles: SignalHandle[] = [];
  const release = (): void => handles.splice(0).forEach((handle) => handle.stop());
  let heard = Atomics.load(shared, Slot.signalsSeen);
  try {
    // Node offers a thread no public way to hear a signal.
    const { internalBinding } = createRequire(process.execPath)('internal/test/binding') as {
      internalBinding(name: string): { Signal: new () => SignalHandle };
    };
    for (const [index, signal] of SIGNALS.entries()) {
      const handle = new (internalBinding('signal_wrap').Signal)();
      handle.onsignal = () => {
        const count = ++heard;
        setTimeout(() => {
          const isHandled = Atomics.load(shared, Slot.listeners + index) > 0;
          if (!isHandled && Atomics.load(shared, Slot.signalsSeen) < count)
            interrupt(signal, release);
        }, LOOP_PATIENCE_MS);
      };
      handle.start(constants.signals[signal]);
      handles.push(handle);
    }
  } catch {
    // Signals then wait for the event loop, as they do in any program that handles them.
  }
  return release;
}

/** Has the main thread deliver its spans where it stands, and then ends the process by `signal`. */
function interrupt(signal: Signal, release: () => void): void {
  const kill = (): void => void process.kill(process.pid, 'SIGKILL');
  const lastResort = setTimeout(kill, INTERRUPT_PATIENCE_MS);
  try {
    const session = new (require('node:inspector') as typeof import('node:inspector')).Session();
    session.connectToMainThread();
    session.post('Runtime.evaluate', { expression: '0' }, () => clearTimeout(lastResort));
    session.post(
      'Runtime.evaluate',
      { expression: `process[Symbol.for('${INTERRUPT}')]()` },
      () => {
        session.disconnect();
        release();
        process.kill(process.pid, signal);
      },
    );
  } catch {
    kill();
  }
}
