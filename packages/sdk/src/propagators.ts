import { shielded, warnOnce } from '@callspan/runtime';
import type { TextMapPropagator } from '@opentelemetry/api';
import {
  CompositePropagator,
  W3CBaggagePropagator,
  W3CTraceContextPropagator,
} from '@opentelemetry/core';
import { requireFromApp } from './app-package';
import { envList } from './env';
import { shieldPropagator } from './plug-ins';

const VARIABLE = 'OTEL_PROPAGATORS';
const DEFAULTS = ['tracecontext', 'baggage'];

const others = (): typeof import('./other-propagators') =>
  require('@callspan/sdk/propagators') as typeof import('./other-propagators');

const PROPAGATORS = new Map<string, () => TextMapPropagator | undefined>([
  ['tracecontext', () => new W3CTraceContextPropagator()],
  ['baggage', () => new W3CBaggagePropagator()],
  ['b3', () => others().b3()],
  ['b3multi', () => others().b3multi()],
  ['jaeger', () => others().jaeger()],
  ['xray', () => fromPackage('aws-xray', 'AWSXRayPropagator')],
  ['xray-lambda', () => fromPackage('aws-xray-lambda', 'AWSXRayLambdaPropagator')],
  ['ottrace', () => fromPackage('ot-trace', 'OTTracePropagator')],
]);

/** An item that cannot be had is left out. If that leaves none, the defaults apply. */
export function propagatorFromEnv(): TextMapPropagator {
  const names = envList(VARIABLE) ?? [];
  const accepted = [...PROPAGATORS.keys(), 'none'];
  const unknown = names.filter((name) => !accepted.includes(name));
  if (unknown.length > 0) {
    warnOnce(
      VARIABLE,
      `${unknown.join()} in ${VARIABLE} is ignored. It takes a list, each item one of ${accepted.join(', ')}.`,
    );
  }
  const named = propagatorsNamed(names);
  const propagators =
    named.length > 0 || names.includes('none') ? named : propagatorsNamed(DEFAULTS);
  return new CompositePropagator({ propagators });
}

function propagatorsNamed(names: readonly string[]): TextMapPropagator[] {
  return names.flatMap(
    (name) => shielded(`loading the propagator ${name}`, () => PROPAGATORS.get(name)?.()) ?? [],
  );
}

function fromPackage(suffix: string, className: string): TextMapPropagator | undefined {
  const name = `@opentelemetry/propagator-${suffix}`;
  const exports = requireFromApp(name);
  if (exports) return shieldPropagator(new (exports[className] as new () => TextMapPropagator)());
  warnOnce(
    name,
    `an item of ${VARIABLE} is ignored, because it needs a package that is not installed. Run \`npm install ${name}\`.`,
  );
  return undefined;
}
