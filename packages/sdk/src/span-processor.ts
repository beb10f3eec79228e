import { BatchSpanProcessor } from '@opentelemetry/sdk-trace-base';

/**
 * Batches finished spans for an exporter. `NodeSDK` makes one for its `traceExporter`.
 *
 * @example
 * new NodeSDK({ spanProcessors: [new CallspanSpanProcessor(exporter), myProcessor] });
 */
export class CallspanSpanProcessor extends BatchSpanProcessor {}
