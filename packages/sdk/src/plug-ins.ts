// Views of the user's plug-ins whose calls are not traced, and whose faults do not reach the app.
import { reportFault, shielded } from '@callspan/runtime';
import { isValidSpanId, isValidTraceId, trace, type TextMapPropagator } from '@opentelemetry/api';
import type { ResourceDetector } from '@opentelemetry/resources';
import type { IdGenerator, Sampler } from '@opentelemetry/sdk-trace-base';
import { randomIds } from './ids';
import { defaultSampler } from './sampler';

/** Nothing, after a report, if the plug-in throws or its answer is of no use. */
function ask<T>(part: string, call: () => T, isUsable?: (answer: T) => boolean): T | undefined {
  return shielded(part, () => {
    const answer = call();
    // An `async` method that throws would be the app's unhandled rejection.
    if (answer instanceof Promise) answer.catch((error) => reportFault(part, error));
    if (isUsable && !isUsable(answer)) throw new TypeError('it returned an invalid value');
    return answer;
  });
}

export function shieldSampler(sampler: Sampler): Sampler {
  const fallback = defaultSampler();
  return {
    shouldSample: (...args) =>
      ask(
        'the sampler',
        () => sampler.shouldSample(...args),
        (result) => typeof result?.decision === 'number',
      ) ?? fallback.shouldSample(...args),
    toString: () => sampler.toString(),
  };
}

/** One invalid id makes a backend refuse a whole batch. */
export function shieldIdGenerator(generator: IdGenerator): IdGenerator {
  const part = 'the id generator';
  return {
    generateTraceId: () =>
      ask(part, () => generator.generateTraceId(), isValidTraceId) ?? randomIds.generateTraceId(),
    generateSpanId: () =>
      ask(part, () => generator.generateSpanId(), isValidSpanId) ?? randomIds.generateSpanId(),
  };
}

export function shieldPropagator(propagator: TextMapPropagator): TextMapPropagator {
  const part = 'the propagator';
  return {
    inject(context, carrier, setter) {
      // This gives the running function its span, which it would not get inside the shield.
      trace.getSpan(context);
      ask(part, () => propagator.inject(context, carrier, setter));
    },
    extract: (context, carrier, getter) =>
      ask(
        part,
        () => propagator.extract(context, carrier, getter),
        (result) => typeof result?.getValue === 'function',
      ) ?? context,
    fields: () => ask(part, () => propagator.fields(), Array.isArray) ?? [],
  };
}

export function shieldDetector(detector: ResourceDetector): ResourceDetector {
  const part = 'a resource detector';
  return {
    detect(config) {
      const detected = ask(part, () => detector.detect(config)) ?? {};
      for (const value of Object.values(detected.attributes ?? {})) ask(part, () => value);
      return detected;
    },
  };
}
