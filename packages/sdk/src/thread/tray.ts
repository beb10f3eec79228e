// Shared memory on which one request body at a time goes to the background thread. A posted body is
// written to new memory three times on its way, at a page fault for each 4 kB.
import { Slot } from './messages';

const TRAY_BYTES = 2 ** 20;

let tray: SharedArrayBuffer | undefined;

/** Room for a body that must then be posted to the thread. Nothing if the tray is full or too small. */
export function roomOnTray(shared: Int32Array, bytes: number): Uint8Array | undefined {
  if (bytes > TRAY_BYTES || Atomics.exchange(shared, Slot.trayIsFull, 1) === 1) return undefined;
  return new Uint8Array((tray ??= new SharedArrayBuffer(TRAY_BYTES)), 0, bytes);
}

// The rest runs in the thread, which sends from memory of its own, and uses that again too.
let spare: ArrayBuffer | undefined;
let onSpare: Uint8Array<ArrayBuffer> | undefined;

/** A posted body, to keep for as long as sending takes. */
export function takeBody(shared: Int32Array, body: Uint8Array): Uint8Array {
  if (!(body.buffer instanceof SharedArrayBuffer)) return body;
  const own = spare
    ? (onSpare = new Uint8Array(spare, 0, body.length))
    : new Uint8Array(body.length);
  spare = undefined;
  own.set(body);
  Atomics.store(shared, Slot.trayIsFull, 0);
  return own;
}

/** The collector has accepted `body`. The memory of one that is dropped or split is never reused. */
export function bodyWasSent(body: Uint8Array): void {
  spare ??= body === onSpare ? onSpare.buffer : new ArrayBuffer(TRAY_BYTES);
}
