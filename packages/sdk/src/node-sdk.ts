import { libraryLoaded } from '@callspan/patch';
import {
  cutAllShort,
  emitLateFolds,
  exposeRuntime,
  FUNCTION_SCOPE,
  reportFault,
  startRecording,
  stopRecording,
  VERSION,
  warnOnce,
} from '@callspan/runtime';
import { startDiagLog } from './diag-log';
import { diagnoseAsAsked } from './diagnostics';
import { flag, fromEnv } from './env';
import { exitTimeoutMs } from './exit/deadline';
import { Delivery } from './exit/delivery';
import { buildProcessors } from './export/destinations';
import { droppedSpans } from './export/outlet';
import { traceFunctions } from './function-tracing';
import { enableInstrumentations } from './instrumentations';
import { isInJestSandbox, warnOfJest } from './jest-warning';
import { nodeHost } from './node-host';
import { startObservers, startTimeline } from './observers';
import { checkOptionNames } from './option-names';
import type { NodeSDKOptions } from './options';
import { readSettings } from './settings';
import { tracers } from './tracers';
import { appHasSdk, Connection, registerPropagator } from './upstream/connection';
import { checkDisabledNames } from './upstream/disabled-names';
import { watchRegistry } from './upstream/registry';
import { checkVariableNames } from './variable-names';
import { withStartUpWarnings } from './warnings';

interface Sdks {
  /** The SDK that is running. Tracing is process-wide, so there is one at most. */
  current?: NodeSDK;
  /** The SDK of `callspan/register`, which starts before the app and gives way to the app's own. */
  automatic?: NodeSDK;
}

// Global, because a bundle that holds a copy of callspan may also be run with the flag.
const SDKS = Symbol.for('callspan.sdks');
if (!(SDKS in globalThis)) Object.defineProperty(globalThis, SDKS, { value: {} });
const sdks = Reflect.get(globalThis, SDKS) as Sdks;
/** The SDK of `callspan/testing`, which also gives way. It loads no hooks and exports nothing. */
let forTests: NodeSDK | undefined;

/**
 * Starts tracing from code. Functions are traced in the files that are loaded after `start()`.
 *
 * @example
 * // tracing.js, for `node --require ./tracing.js app.js`
 * const { NodeSDK } = require('callspan');
 * new NodeSDK({ serviceName: 'checkout', detail: 'lean' }).start();
 */
export class NodeSDK {
  readonly #options: NodeSDKOptions;
  #delivery: Delivery | undefined;
  #undo: (() => void)[] = [];
  #shutdown: Promise<void> | undefined;

  constructor(options: NodeSDKOptions = {}) {
    this.#options = options;
  }

  /** Registers with `@opentelemetry/api` and begins to trace. It never throws. */
  start(): void {
    try {
      if (sdks.current !== this) withStartUpWarnings(() => this.#takeOver());
    } catch (error) {
      reportFault('starting the SDK', error);
    }
  }

  #takeOver(): void {
    if (fromEnv('OTEL_SDK_DISABLED', flag)) {
      // The specification leaves propagators on.
      if (sdks.current) return;
      watchRegistry(undefined);
      return void registerPropagator(this.#options);
    }
    if (sdks.current && sdks.current !== sdks.automatic) {
      return warnOnce(
        'second SDK',
        'a NodeSDK is already running, so this start() does nothing. Shut the first one down before you start another.',
      );
    }
    void sdks.current?.shutdown();
    sdks.current = this;
    this.#shutdown = undefined;
    this.#start(this.#options);
  }

  #start(options: NodeSDKOptions): void {
    checkOptionNames(options);
    checkVariableNames();
    // A bad value is better told now than at the exit.
    exitTimeoutMs();
    const joins = appHasSdk();
    const settings = readSettings(options);
    const theirs = options.spanProcessors ?? (options.spanProcessor ? [options.spanProcessor] : []);
    this.#delivery = new Delivery(buildProcessors(options, joins), theirs, startObservers());
    const connection = new Connection(options, this.#delivery);
    this.#undo.push(() => connection.close());
    if (!joins) startDiagLog();
    // An SDK that we join has read the variable itself, and may know other names.
    if (!joins) checkDisabledNames(options);
    this.#undo.push(enableInstrumentations(options, connection, this === sdks.automatic && !joins));

    exposeRuntime({ libraryLoaded });
    startRecording(nodeHost(tracers.getTracer(FUNCTION_SCOPE, VERSION), settings.recording));

    if (this !== forTests) {
      traceFunctions(settings, this === sdks.automatic);
      if (isInJestSandbox()) this.#undo.push(warnOfJest);
    }
    this.#undo.unshift(diagnoseAsAsked(options), startTimeline());
  }

  /** How many spans this process has dropped: for a full queue, or because they were refused. */
  get droppedSpans(): number {
    return droppedSpans();
  }

  /** Sends the spans that have ended. It never rejects: a failure is reported on stderr. */
  async forceFlush(): Promise<void> {
    emitLateFolds();
    await this.#delivery?.forceFlush();
  }

  /** Sends all spans, the open ones marked as cut short, and stops tracing. */
  shutdown(): Promise<void> {
    if (sdks.current === this) {
      sdks.current = undefined;
      cutAllShort();
      stopRecording();
      for (const undo of this.#undo.splice(0)) undo();
      this.#shutdown = this.#delivery?.shutdown();
      this.#delivery = undefined;
    }
    return this.#shutdown ?? Promise.resolve();
  }
}

/** Starts from the environment alone, unless tracing has been started already. */
export function startAutomatically(): void {
  if (!sdks.current) (sdks.automatic = new NodeSDK()).start();
}

/** Makes spans for `spanTap` alone, unless tracing has been started already. */
export function startForTests(): NodeSDK | undefined {
  if (sdks.current) return undefined;
  const options = {
    spanProcessors: [],
    detail: 'full',
    mute: false,
    maxTracesPerSecond: 100_000,
  } satisfies NodeSDKOptions;
  (sdks.automatic = forTests = new NodeSDK(options)).start();
  return forTests;
}
