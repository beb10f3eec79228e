import type { HttpOptions } from '@callspan/http';
import type { FunctionKind } from '@callspan/transform/hooks';
import type {
  ContextManager,
  MeterProvider,
  TextMapPropagator,
  TracerProvider,
} from '@opentelemetry/api';
import type { Resource, ResourceDetector } from '@opentelemetry/resources';
import type {
  IdGenerator,
  Sampler,
  SpanExporter,
  SpanLimits,
  SpanProcessor,
} from '@opentelemetry/sdk-trace-base';

/** What callspan needs of an `@opentelemetry/instrumentation-*` package's instrumentation. */
export interface Instrumentation {
  instrumentationName: string;
  enable(): void;
  disable(): void;
  getConfig(): { enabled?: boolean };
  setTracerProvider(provider: TracerProvider): void;
  setMeterProvider?(provider: MeterProvider): void;
}

/** Which calls become spans. Each option overrides the variable that it names. */
export interface FunctionTracingOptions {
  /** `CALLSPAN_DETAIL`. `lean` when `NODE_ENV` is `production`, else `full`. */
  detail?: 'full' | 'lean';
  /** `CALLSPAN_MIN_DURATION_MS`. A call that takes this long is kept. 1 by default. */
  minDurationMs?: number;
  /** `CALLSPAN_MAX_SPANS`. The most function spans in one trace. 1,000 by default. */
  maxSpans?: number;
  /** `CALLSPAN_MAX_TRACES_PER_SECOND`. The cap on traces that functions start. 100 by default. */
  maxTracesPerSecond?: number;
  /** `CALLSPAN_MUTE`. Whether hot, tiny functions are counted without being timed. On by default. */
  mute?: boolean;
  /** `CALLSPAN_INCLUDE`. Globs of the files to trace. By default, all outside `node_modules`. */
  include?: readonly string[];
  /** `CALLSPAN_EXCLUDE`. Globs of the files to leave alone. */
  exclude?: readonly string[];
  /** `CALLSPAN_EXCLUDE_KINDS`. Kinds of function to leave alone. */
  excludeKinds?: readonly FunctionKind[];
  /** `CALLSPAN_ANONYMOUS`. Trace all anonymous functions, or none. By default, the async ones. */
  anonymous?: boolean;
  /** `CALLSPAN_ARGS`. Record arguments in `callspan.args`. Off by default. */
  args?: boolean;
  /** `CALLSPAN_RESULTS`. Record return values in `callspan.result`. Off by default. */
  results?: boolean;
  /** `CALLSPAN_CACHE`. The folder for transformed files, or false. By default a private, temporary one. */
  cache?: string | boolean;
}

/** The trace options of `@opentelemetry/sdk-node` under the same names, and callspan's own. */
export interface NodeSDKOptions extends FunctionTracingOptions {
  serviceName?: string;
  resource?: Resource;
  resourceDetectors?: ResourceDetector[];
  autoDetectResources?: boolean;
  /** Spans are batched and sent here, in place of the exporter that the environment names. */
  traceExporter?: SpanExporter;
  /** Used in place of any exporter. */
  spanProcessors?: SpanProcessor[];
  /** @deprecated Use `spanProcessors`. */
  spanProcessor?: SpanProcessor;
  sampler?: Sampler;
  spanLimits?: SpanLimits;
  idGenerator?: IdGenerator;
  /** `null` registers none. */
  textMapPropagator?: TextMapPropagator | null;
  /** Function spans need callspan's manager, so any other is ignored with a warning. */
  contextManager?: ContextManager | null;
  instrumentations?: (Instrumentation | Instrumentation[])[];
  /** `CALLSPAN_DIAGNOSE`. The detectors of async bugs to run. None by default. */
  diagnose?: readonly ('unhandled' | 'floating' | 'leaks' | 'blocked' | 'breaks' | 'all')[];
  /** Options for the built-in HTTP spans, or `false` for none. */
  http?: HttpOptions | false;
  /** `CALLSPAN_LOG_IDS`. Trace and span ids on the lines of pino, winston and debug. On by default. */
  logIds?: boolean;
}
