import type { SpanProcessor } from '@opentelemetry/sdk-trace-base';
import { resolve } from 'node:path';
import { envText, fromEnv, integer, listOf, oneOf } from '../env';
import type { NodeSDKOptions } from '../options';
import { endpointFromEnv, viewerEndpoint } from './endpoint';
import { FileOutlet } from './file-outlet';
import { OtlpOutlet } from './otlp-outlet';
import { CallspanSpanProcessor, maxQueueSizeFromEnv, processorFor } from './span-processor';

/** Someone is watching the page. */
const VIEWER_DELAY_MS = 200;
const EXPORTERS = listOf(oneOf(['otlp', 'console', 'none']));

/**
 * Where finished spans go: to what the options give, or else to what the environment names.
 * An SDK that we join exports to the latter itself.
 */
export function buildProcessors(options: NodeSDKOptions, joins: boolean): SpanProcessor[] {
  const file = envText('CALLSPAN_OUT');
  const given = givenProcessors(options) ?? (joins ? [] : undefined);
  // `callspan run` has its own default, which must not hide a value in the app's --env-file.
  const commandDefault = fromEnv('CALLSPAN_DEFAULT_EXPORTER', EXPORTERS);
  const names = given
    ? (commandDefault?.filter((name) => name === 'console') ?? [])
    : (fromEnv('OTEL_TRACES_EXPORTER', EXPORTERS) ?? commandDefault ?? (file ? [] : ['otlp']));

  const processors = [...(given ?? [])];
  const endpoint = names.includes('otlp') && endpointFromEnv();
  if (endpoint) processors.push(processorFor(new OtlpOutlet(endpoint, maxQueueSizeFromEnv())));
  const viewerPort = fromEnv('CALLSPAN_VIEWER_PORT', integer(1));
  if (viewerPort)
    processors.push(
      processorFor(
        Object.assign(new OtlpOutlet(viewerEndpoint(viewerPort)), { delayMs: VIEWER_DELAY_MS }),
      ),
    );
  if (file) processors.push(processorFor(new FileOutlet(resolve(file))));
  if (names.includes('console')) {
    const { TreePrinter } = require('@callspan/terminal') as typeof import('@callspan/terminal');
    processors.push(new TreePrinter());
  }
  return processors;
}

function givenProcessors({
  spanProcessors,
  spanProcessor,
  traceExporter,
}: NodeSDKOptions): SpanProcessor[] | undefined {
  return (
    spanProcessors ??
    (spanProcessor && [spanProcessor]) ??
    (traceExporter && [new CallspanSpanProcessor(traceExporter)])
  );
}
