import { state, type CallObserver, type Host } from './host';
import { keepLastMatch } from './last-match';
import { settleOpenCredits } from './mute';
import { here, sites } from './site';

/** Transformed code runs untimed until this is called, and again after `stopRecording`. */
export function startRecording(host: Host): void {
  settleOpenCredits();
  state.host = host;
  state.lastContext = undefined;
}

export function stopRecording(): void {
  settleOpenCredits();
  state.host = undefined;
}

/** Returns a function that removes the observer. */
export function observeCalls(observer: CallObserver): () => void {
  settleOpenCredits();
  state.observers = [...state.observers, observer];
  return () => {
    state.observers = state.observers.filter((other) => other !== observer);
  };
}

/** The app has set a context with no end, such as by `context.attach`. */
export function noteAttached(): void {
  settleOpenCredits();
  state.attached = true;
}

/** Code from the load hooks cannot import us from wherever it lies, so it looks for this global. */
export function exposeRuntime(extras: object = {}): void {
  Object.defineProperty(globalThis, '__callspan', {
    value: { sites, here, keepLastMatch, ...extras },
    configurable: true,
  });
}
