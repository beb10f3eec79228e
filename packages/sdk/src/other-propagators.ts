// An entry of its own, which is loaded only when OTEL_PROPAGATORS names one of these.
import type { TextMapPropagator } from '@opentelemetry/api';
import { B3InjectEncoding, B3Propagator } from '@opentelemetry/propagator-b3';
import { JaegerPropagator } from '@opentelemetry/propagator-jaeger';

export const b3 = (): TextMapPropagator => new B3Propagator();

export const b3multi = (): TextMapPropagator =>
  new B3Propagator({ injectEncoding: B3InjectEncoding.MULTI_HEADER });

export const jaeger = (): TextMapPropagator => new JaegerPropagator();
