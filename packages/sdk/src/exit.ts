import { cutAllShort } from '@callspan/runtime';

/** Delivers spans when the program ends. Returns a function that stops doing so. */
export function flushOnExit(flush: () => Promise<void>): () => void {
  const deliver = (): void => {
    cutAllShort();
    flush().catch(() => {});
  };
  process.once('beforeExit', deliver).once('exit', deliver);
  return () => void process.off('beforeExit', deliver).off('exit', deliver);
}
