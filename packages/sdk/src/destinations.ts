import { messageOf, warnOnce } from '@callspan/runtime';
import type { SpanExporter, SpanProcessor } from '@opentelemetry/sdk-trace-base';
import { envText, fromEnv, listOf, oneOf } from './env';
import type { NodeSDKOptions } from './options';
import { CallspanSpanProcessor } from './span-processor';

/** Where finished spans go: to what the options give, or else to what the environment names. */
export function buildProcessors(options: NodeSDKOptions): SpanProcessor[] {
  if (options.spanProcessors) return options.spanProcessors;
  if (options.spanProcessor) return [options.spanProcessor];
  if (options.traceExporter) return [new CallspanSpanProcessor(options.traceExporter)];
  const names = fromEnv('OTEL_TRACES_EXPORTER', listOf(oneOf(['otlp', 'console', 'none']))) ?? [
    'otlp',
  ];
  const processors: SpanProcessor[] = [];
  if (names.includes('otlp')) processors.push(new CallspanSpanProcessor(otlpExporter()));
  if (names.includes('console')) {
    const { TreePrinter } = require('@callspan/terminal') as typeof import('@callspan/terminal');
    processors.push(new TreePrinter());
  }
  return processors;
}

function otlpExporter(): SpanExporter {
  const protocols = oneOf(['http/protobuf', 'http/json']);
  const protocol =
    fromEnv('OTEL_EXPORTER_OTLP_TRACES_PROTOCOL', protocols) ??
    fromEnv('OTEL_EXPORTER_OTLP_PROTOCOL', protocols) ??
    'http/protobuf';
  let exporter: SpanExporter | undefined;
  return {
    export(spans, done) {
      const otlp = require('@callspan/sdk/otlp') as typeof import('./otlp');
      (exporter ??= otlp.createOtlpExporter(protocol)).export(spans, (result) => {
        if (result.error) warnUnreachable(result.error);
        done(result);
      });
    },
    shutdown: async () => exporter?.shutdown(),
  };
}

function warnUnreachable(error: Error): void {
  const endpoint =
    envText('OTEL_EXPORTER_OTLP_TRACES_ENDPOINT') ??
    envText('OTEL_EXPORTER_OTLP_ENDPOINT') ??
    'http://localhost:4318';
  const cause = (error as NodeJS.ErrnoException).code ?? messageOf(error);
  warnOnce(
    'export',
    `spans could not be sent to ${endpoint.replace(/\/\/[^/]*@/, '//REDACTED@')} (${cause}). Start a collector there, point OTEL_EXPORTER_OTLP_ENDPOINT at one, or set OTEL_TRACES_EXPORTER=console to print traces.`,
  );
}
