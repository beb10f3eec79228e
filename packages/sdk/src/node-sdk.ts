import { CallspanContextManager } from '@callspan/context';
import { libraryLoaded } from '@callspan/patch';
import {
  cutAllShort,
  emitLateFolds,
  exposeRuntime,
  FUNCTION_SCOPE,
  reportFault,
  setWarningWriter,
  startRecording,
  stopRecording,
  TraceTracker,
  VERSION,
  warnOnce,
} from '@callspan/runtime';

import { context, propagation, trace } from '@opentelemetry/api';
import { BasicTracerProvider } from '@opentelemetry/sdk-trace-base';
import { writeSync } from 'node:fs';

import { diagnoseAsAsked } from './diagnostics';
import { flag, fromEnv } from './env';
import { Delivery } from './exit/delivery';
import { buildProcessors } from './export/destinations';
import { droppedSpans } from './export/outlet';
import { traceFunctions } from './function-tracing';
import { enableInstrumentations } from './instrumentations';
import { nodeHost } from './node-host';
import { startObservers, startTimeline } from './observers';
import type { NodeSDKOptions } from './options';
import { defaultPropagator } from './propagators';
import { buildResource } from './resource';
import { readSettings } from './settings';
import { spanTap } from './span-tap';

const OTHER_SIGNALS = [
  'metricReader',
  'metricReaders',
  'views',
  'logRecordProcessor',
  'logRecordProcessors',
];

/** The SDK that is running. Tracing is process-wide, so there is one at most. */
let current: NodeSDK | undefined;
/** The SDK of `callspan/register`, which starts before the app and gives way to the app's own. */
let automatic: NodeSDK | undefined;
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
    setWarningWriter((line) => void writeSync(2, `${line}\n`));
    if (current === this || fromEnv('OTEL_SDK_DISABLED', flag)) return;
    if (current && current !== automatic) {
      return warnOnce(
        'second SDK',
        'a NodeSDK is already running, so this start() does nothing. Shut the first one down before you start another.',
      );
    }
    void current?.shutdown();
    // oxlint-disable-next-line typescript/no-this-alias
    current = this;
    this.#shutdown = undefined;
    try {
      this.#start(this.#options);
    } catch (error) {
      reportFault('starting the SDK', error);
    }
  }

  #start(options: NodeSDKOptions): void {
    warnOfUnused(options);
    const settings = readSettings(options);
    const theirs = options.spanProcessors ?? (options.spanProcessor ? [options.spanProcessor] : []);
    this.#delivery = new Delivery(buildProcessors(options), theirs, startObservers());
    const { sampler, spanLimits, idGenerator, textMapPropagator } = options;
    const provider = new BasicTracerProvider({
      resource: buildResource(options),
      spanProcessors: [new TraceTracker(), this.#delivery, spanTap],
      ...(sampler && { sampler }),
      ...(spanLimits && { spanLimits }),
      ...(idGenerator && { idGenerator }),
    });
    if (context.setGlobalContextManager(new CallspanContextManager()))
      this.#undo.push(() => context.disable());
    if (trace.setGlobalTracerProvider(provider)) this.#undo.push(() => trace.disable());
    if (
      textMapPropagator !== null &&
      propagation.setGlobalPropagator(textMapPropagator ?? defaultPropagator())
    ) {
      this.#undo.push(() => propagation.disable());
    }
    this.#undo.push(enableInstrumentations(options, provider));

    exposeRuntime({ libraryLoaded });
    startRecording(nodeHost(provider.getTracer(FUNCTION_SCOPE, VERSION), settings.recording));

    if (this !== forTests) traceFunctions(settings, this === automatic);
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
    if (current === this) {
      current = undefined;
      cutAllShort();
      stopRecording();
      for (const undo of this.#undo.splice(0)) undo();
      this.#shutdown = this.#delivery?.shutdown();
      this.#delivery = undefined;
    }
    return this.#shutdown ?? Promise.resolve();
  }
}

function warnOfUnused(options: NodeSDKOptions): void {
  for (const name of OTHER_SIGNALS) {
    if (Reflect.get(options, name) === undefined) continue;
    warnOnce(
      `option ${name}`,
      `the NodeSDK option ${name} is ignored, because callspan only traces. Register a meter or logger provider of your own beside it.`,
    );
  }
  if (options.contextManager && !(options.contextManager instanceof CallspanContextManager)) {
    warnOnce(
      'option contextManager',
      "the NodeSDK option contextManager is ignored, because function spans need callspan's own. Remove it.",
    );
  }
}

/** Starts from the environment alone, unless tracing has been started already. */
export function startAutomatically(): void {
  if (!current) (automatic = new NodeSDK()).start();
}

/** Makes spans for `spanTap` alone, unless tracing has been started already. */
export function startForTests(): NodeSDK | undefined {
  if (current) return undefined;
  const options = {
    spanProcessors: [],
    detail: 'full',
    mute: false,
    maxTracesPerSecond: 100_000,
  } satisfies NodeSDKOptions;
  (automatic = forTests = new NodeSDK(options)).start();
  return forTests;
}
