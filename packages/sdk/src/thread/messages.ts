// What the app's thread and the background thread tell each other.

export interface Endpoint {
  protocol: 'http/protobuf' | 'http/json' | 'grpc';
  url: string;
  headers: Record<string, string>;
  gzip: boolean;
  timeoutMs: number;
  tls: { ca?: string; cert?: string; key?: string };
  /** The file of upstream's gRPC exporter, as the app has it installed. */
  grpcPackage?: string;
}

export interface Send {
  type: 'send';
  endpoint: Endpoint;
  maxSpans: number;
  body: Uint8Array;
  spans: number;
}

/** A request with an `id` is answered by posting that id, and by storing it in `Slot.answered`. */
export type Request =
  | Send
  | { type: 'flush'; id: number; patienceMs: number; final: boolean }
  | { type: 'watchSignals'; id: number };

/** The shared Int32Array. It is all that a blocked or exiting thread can use. */
export const Slot = {
  /** 0 while starting, 1 while running, 2 once ended. */
  phase: 0,
  answered: 1,
  dropped: 2,
  /** How many signals the event loop has seen. */
  signalsSeen: 3,
  /** Whether the thread is to hear signals. */
  watchesSignals: 4,
  /** How long the event loop is given to see one. */
  loopPatienceMs: 5,
  /** One more than the index of a signal that the thread has heard and the app does not handle. */
  fatalSignal: 6,
  /** Whether the tray holds a body that the thread has yet to take. See tray.ts. */
  trayIsFull: 7,
  /** From here, for each of `SIGNALS`, how many listeners the app has. */
  listeners: 8,
} as const;

export const SIGNALS = ['SIGINT', 'SIGTERM'] as const;
export type Signal = (typeof SIGNALS)[number];

/** The key on `process` of what the main thread must run when a signal finds it blocked. */
export const INTERRUPT = 'callspan.interrupt';
