import { CallspanContextManager } from '@callspan/context';
import { warnOnce } from '@callspan/runtime';
import { closestName } from './closest-name';
import type { NodeSDKOptions } from './options';

// A record, so that the compiler keeps it in step with the type.
const OPTIONS = Object.keys({
  anonymous: true,
  args: true,
  autoDetectResources: true,
  cache: true,
  contextManager: true,
  detail: true,
  diagnose: true,
  exclude: true,
  excludeKinds: true,
  http: true,
  idGenerator: true,
  include: true,
  instrumentations: true,
  logIds: true,
  maxSpans: true,
  maxTracesPerSecond: true,
  minDurationMs: true,
  mute: true,
  resource: true,
  resourceDetectors: true,
  results: true,
  sampler: true,
  serviceName: true,
  spanLimits: true,
  spanProcessor: true,
  spanProcessors: true,
  textMapPropagator: true,
  traceExporter: true,
} satisfies Record<keyof NodeSDKOptions, true>);

const OTHER_SIGNALS = [
  'metricReader',
  'metricReaders',
  'views',
  'logRecordProcessor',
  'logRecordProcessors',
];

/** Warns of the options that nothing reads: mistyped ones, and those of upstream's that we lack. */
export function checkOptionNames(options: NodeSDKOptions): void {
  for (const [name, value] of Object.entries(options)) {
    const reason = value === undefined ? undefined : whyIgnored(name, value);
    if (!reason) continue;
    warnOnce(`option ${name}`, `the NodeSDK option ${name} is ignored, because ${reason}`);
  }
}

function whyIgnored(name: string, value: unknown): string | undefined {
  if (OTHER_SIGNALS.includes(name)) {
    return 'callspan only traces. Register a meter or logger provider of your own beside it.';
  }
  if (name === 'contextManager' && value && !(value instanceof CallspanContextManager)) {
    return "function spans need callspan's own. Remove it.";
  }
  if (OPTIONS.includes(name)) return undefined;
  const closest = closestName(name, OPTIONS);
  return closest
    ? `there is no such option. Did you mean ${closest}?`
    : `there is no such option. The options are ${OPTIONS.join(', ')}.`;
}
