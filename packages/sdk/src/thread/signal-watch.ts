// A signal that Node catches waits for the event loop, so catching it would leave a program that is
// stuck in a loop deaf to Ctrl-C. This thread hears the signal too, and steps in if the loop does not.
import type { Session } from 'node:inspector';
import { createRequire } from 'node:module';
import { constants } from 'node:os';
import { INTERRUPT, SIGNALS, Slot, type Signal } from './messages';

interface SignalHandle {
  onsignal(): void;
  start(signum: number): number;
  close(): void;
}

/** A thread that is blocked outside JavaScript, such as in a synchronous read, cannot be interrupted. */
const INTERRUPT_PATIENCE_MS = 2000;

let session: Session | undefined;

/** Returns a function that starts or stops hearing signals, as `Slot.watchesSignals` says. */
export function signalWatch(shared: Int32Array): () => void {
  const handles: SignalHandle[] = [];
  const release = (): void => {
    for (const handle of handles.splice(0)) handle.close();
    // While it is connected, a dying main thread says that it waits for a debugger.
    session?.disconnect();
  };
  let heard = 0;

  function onSignal(index: number): void {
    const count = ++heard;
    const isFatal = (): boolean =>
      handles.length > 0 &&
      Atomics.load(shared, Slot.listeners + index) === 0 &&
      Atomics.load(shared, Slot.signalsSeen) < count;
    if (!isFatal()) return;
    Atomics.store(shared, Slot.fatalSignal, index + 1);
    setTimeout(
      () => isFatal() && interrupt(SIGNALS[index]!, release),
      Atomics.load(shared, Slot.loopPatienceMs),
    );
  }

  function watch(): void {
    heard = Atomics.load(shared, Slot.signalsSeen);
    // Node offers a thread no public way to hear a signal.
    const { internalBinding } = createRequire(process.execPath)('internal/test/binding') as {
      internalBinding(name: string): { Signal: new () => SignalHandle };
    };
    for (const [index, signal] of SIGNALS.entries()) {
      const handle = new (internalBinding('signal_wrap').Signal)();
      handle.onsignal = () => onSignal(index);
      handle.start(constants.signals[signal]);
      handles.push(handle);
    }
  }

  return () => {
    try {
      if (Atomics.load(shared, Slot.watchesSignals) === 0) release();
      else if (handles.length === 0) watch();
    } catch {
      // Signals then wait for the event loop, as they do in any program that handles them.
    }
  };
}

/** Has the main thread deliver its spans where it stands, and then ends the process by `signal`. */
function interrupt(signal: Signal, release: () => void): void {
  const kill = (): void => void process.kill(process.pid, 'SIGKILL');
  const lastResort = setTimeout(kill, INTERRUPT_PATIENCE_MS);
  try {
    session = new (require('node:inspector') as typeof import('node:inspector')).Session();
    session.connectToMainThread();
    session.post('Runtime.evaluate', { expression: '0' }, () => clearTimeout(lastResort));
    session.post(
      'Runtime.evaluate',
      { expression: `process[Symbol.for('${INTERRUPT}')]()` },
      () => {
        release();
        process.kill(process.pid, signal);
      },
    );
  } catch {
    kill();
  }
}
