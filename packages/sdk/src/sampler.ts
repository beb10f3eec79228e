import {
  AlwaysOffSampler,
  AlwaysOnSampler,
  ParentBasedSampler,
  TraceIdRatioBasedSampler,
  type Sampler,
} from '@opentelemetry/sdk-trace-base';
import { fromEnv, number, oneOf } from './env';

const PARENT_BASED = 'parentbased_';
const SAMPLERS: Record<string, () => Sampler> = {
  always_on: () => new AlwaysOnSampler(),
  always_off: () => new AlwaysOffSampler(),
  traceidratio: () =>
    new TraceIdRatioBasedSampler(fromEnv('OTEL_TRACES_SAMPLER_ARG', number(0, 1)) ?? 1),
};

export function defaultSampler(): Sampler {
  return new ParentBasedSampler({ root: new AlwaysOnSampler() });
}

export function samplerFromEnv(): Sampler {
  const roots = Object.keys(SAMPLERS);
  const names = oneOf([...roots, ...roots.map((root) => PARENT_BASED + root)]);
  const name = fromEnv('OTEL_TRACES_SAMPLER', names);
  if (!name) return defaultSampler();
  const root = SAMPLERS[name.replace(PARENT_BASED, '')]!();
  return name.startsWith(PARENT_BASED) ? new ParentBasedSampler({ root }) : root;
}
