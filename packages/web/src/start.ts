import {
  cutAllShort,
  emitLateFolds,
  exposeRuntime,
  flag,
  FUNCTION_SCOPE,
  guarded,
  number,
  recordingSettings,
  setWarningWriter,
  startRecording,
  stopRecording,
  TraceTracker,
  VERSION,
  warnOnce,
} from '@callspan/runtime';
import { context, propagation, trace } from '@opentelemetry/api';
import { W3CTraceContextPropagator } from '@opentelemetry/core';
import { defaultResource, resourceFromAttributes } from '@opentelemetry/resources';
import {
  ParentBasedSampler,
  TraceIdRatioBasedSampler,
  TracerProvider,
} from '@opentelemetry/sdk-trace';
import { Delivery } from './delivery';
import { patchEvents } from './events';
import { fetchTracing, patchFetch } from './fetch';
import { headersKind, loggerKind, patternsKind, reader, text } from './options';
import type { Logger, Read, RejectionOptions, WebOptions } from './options';
import { noteRejecting } from './origins';
import { later, listen, platform } from './platform';
import { follow, patchConstructor, patchPromises, watchPromise } from './promises';
import { watchRejections } from './rejections';
import type { Endpoint } from './send';
import { activate, active, contextManager } from './store';
import { patchTimers } from './timers';
import { absolute } from './urls';

/** Neither method ever rejects. */
export interface Tracing {
  /** Sends the spans that have ended, and resolves when the collector has answered or timed out. */
  forceFlush(): Promise<void>;
  /** Ends what is open, marked as cut short, sends it, and stops tracing. */
  shutdown(): Promise<void>;
}

const NOT_STARTED: Tracing = { forceFlush: async () => {}, shutdown: async () => {} };

let running: Tracing | undefined;
/** A patch stays for good, since others may have wrapped it. Unused, it passes calls through. */
const applied = new Set<() => void>();

function applyOnce(...patches: (() => void)[]): void {
  for (const apply of patches) {
    if (!applied.has(apply)) apply();
    applied.add(apply);
  }
}

function readLogger(read: Read): Logger {
  const logger = read('logger', loggerKind) ?? globalThis.console;
  setWarningWriter((line) => logger.warn(line));
  return logger;
}

/**
 * Starts tracing in a browser or React Native. Call it before the rest of the app runs. It never
 * throws: a bad option is reported to the logger.
 *
 * @example
 * startTracing({ endpoint: 'https://otlp.example.com', serviceName: 'shop', serviceVersion: '1.4' });
 */
export function startTracing(options: WebOptions): Tracing {
  if (running) warnOnce('twice', 'tracing is already started, so the new options are ignored.');
  running ??= guarded('startTracing', () => start(options));
  return running ?? NOT_STARTED;
}

/**
 * Only reports unhandled rejections, with no collector. Returns a function that stops it.
 *
 * @example
 * reportRejections({ logger: { warn: console.warn, error: (text) => showBanner(text) } });
 */
export function reportRejections(options?: RejectionOptions): () => void {
  const stop = guarded('reportRejections', () => {
    const { read, warnOfUnread } = reader(options);
    const logger = readLogger(read);
    applyOnce(patchPromises, patchFetch);
    if (read('watchNewPromise', flag)) applyOnce(patchConstructor);
    warnOfUnread();
    return watchRejections(logger, true);
  });
  return stop ?? (() => {});
}

function refuse(reason: string): undefined {
  warnOnce(reason, `tracing is not started: ${reason}`);
}

function readEndpoint(read: Read): Endpoint | undefined {
  const given = read('endpoint', text) ?? '';
  // `localhost:4318` or `collector` would pass for a relative URL.
  const base = /^(https?:)?\//i.test(given) && absolute(given);
  if (!base) return refuse('the option endpoint takes a URL, such as https://otlp.example.com.');
  if (typeof fetch !== 'function') return refuse('there is no fetch here to send spans with.');
  return {
    url: base.replace(/(\/v1\/traces)?\/?(\?.*)?$/, '/v1/traces$2'),
    headers: { ...read('headers', headersKind), 'content-type': 'application/json' },
    fetch,
  };
}

function start(options: WebOptions): Tracing | undefined {
  const { read, warnOfUnread } = reader(options);
  const logger = readLogger(read);
  const endpoint = readEndpoint(read);
  if (!endpoint) return undefined;
  const name = read('serviceName', text);
  if (!name) warnOnce('name', 'spans will come from unknown_service. Set the option serviceName.');
  const resource = defaultResource().merge(
    resourceFromAttributes({
      'service.name': name,
      'service.version': read('serviceVersion', text),
      'telemetry.distro.name': 'callspan',
      'telemetry.distro.version': VERSION,
    }),
  );
  const delivery = new Delivery(endpoint, resource.attributes);
  const root = new TraceIdRatioBasedSampler(read('sampleRatio', number(0, 1)) ?? 1);
  const provider = new TracerProvider({
    resource,
    sampler: new ParentBasedSampler({ root }),
    spanProcessors: [new TraceTracker(), delivery],
  });

  const taken = 'another OpenTelemetry SDK is registered. Start only one.';
  if (!context.setGlobalContextManager(contextManager)) return refuse(taken);
  if (!trace.setGlobalTracerProvider(provider)) {
    context.disable();
    return refuse(taken);
  }
  const undo = [stopRecording, () => trace.disable(), () => context.disable()];
  if (propagation.setGlobalPropagator(new W3CTraceContextPropagator())) {
    undo.push(() => propagation.disable());
  }

  applyOnce(patchPromises, patchFetch, patchTimers, patchEvents);
  if (read('watchNewPromise', flag)) applyOnce(patchConstructor);
  fetchTracing.tracer = provider.getTracer('callspan/http', VERSION);
  fetchTracing.propagateTo = read('propagateTo', patternsKind) ?? [];
  const rejections = read('unhandledRejections', flag);
  if (rejections !== false) undo.push(watchRejections(logger, rejections === true));
  undo.push(...flushWhenHidden(delivery));
  exposeRuntime();
  startRecording({
    tracer: provider.getTracer(FUNCTION_SCOPE, VERSION),
    settings: recordingSettings(read, 'full'),
    active,
    activate,
    enter: activate,
    leave: activate,
    carriesContext: false,
    later,
    watchPromise,
    watchable: follow,
    rejecting: noteRejecting,
  });
  warnOfUnread();

  const tracing: Tracing = {
    forceFlush() {
      emitLateFolds();
      return delivery.forceFlush();
    },
    shutdown() {
      if (running === tracing) {
        guarded('shutdown', cutAllShort);
        for (const step of undo) step();
        running = fetchTracing.tracer = undefined;
      }
      return delivery.shutdown();
    },
  };
  return tracing;
}

/** On a phone, being hidden is often the last that a page hears. */
function flushWhenHidden(delivery: Delivery): (() => void)[] {
  const flush = (): void => {
    emitLateFolds();
    delivery.sendAll();
  };
  return [
    listen('visibilitychange', () => platform.document?.visibilityState === 'hidden' && flush()),
    listen('pageshow', () => (delivery.closing = false)),
    listen('pagehide', ({ persisted }) => {
      delivery.closing = true;
      // A page in the back-forward cache may go on where it left off.
      if (!persisted) cutAllShort();
      flush();
    }),
  ];
}
