import { BasicTracerProvider, type SpanProcessor } from '@opentelemetry/sdk-trace-base';
import type { TracerProvider } from '@opentelemetry/api';
import { randomIds } from './ids';
import { withLateAttributes } from './late-attributes';
import { readSpanLimits } from './limits';
import type { NodeSDKOptions } from './options';
import { shieldIdGenerator, shieldSampler } from './plug-ins';
import { buildResource } from './resource';
import { samplerFromEnv } from './sampler';
import { tracers } from './tracers';

/** Our own provider. Its tracers outlast it, and `direct` gives those that make its spans. */
export class Provider extends BasicTracerProvider {
  readonly direct: TracerProvider;

  /** `processor` must begin with `setLateAttributes`. */
  constructor(options: NodeSDKOptions, processor: SpanProcessor) {
    const { sampler, idGenerator } = options;
    super({
      resource: buildResource(options),
      spanProcessors: [processor],
      sampler: sampler ? shieldSampler(sampler) : samplerFromEnv(),
      spanLimits: readSpanLimits(options.spanLimits),
      idGenerator: idGenerator ? shieldIdGenerator(idGenerator) : randomIds,
    });
    this.direct = {
      getTracer: (...args) => {
        const tracer = super.getTracer(...args);
        return sampler || idGenerator ? tracer : withLateAttributes(tracer);
      },
    };
  }

  override getTracer(
    ...args: Parameters<TracerProvider['getTracer']>
  ): ReturnType<TracerProvider['getTracer']> {
    return tracers.getTracer(...args);
  }
}
