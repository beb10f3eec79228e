import { warnOnce } from '@callspan/runtime';
import type { ReadableSpan } from '@opentelemetry/sdk-trace-base';
import { endpointOf } from './borrowed-endpoint';
import { OtlpOutlet } from './otlp-outlet';

/** Upstream's BatchSpanProcessor, in the 2.x and 3.x lines. */
interface Batcher {
  _exporter?: object;
  _finishedSpans?: ReadableSpan[];
}

/** Returns what to run at exit for a processor of the user's, which cannot send by then. */
export function rescueOf(processor: object): () => void {
  const batcher = processor as Batcher;
  let outlet: OtlpOutlet | undefined;
  if (batcher._exporter)
    void endpointOf(batcher._exporter).then((it) => (outlet = it && new OtlpOutlet(it)));
  return () => {
    const held = batcher._finishedSpans;
    if (!held?.length) return;
    if (outlet) return outlet.accept(held.splice(0));
    warnOnce(
      'export',
      `${held.length} spans may be lost, because the program ended before a BatchSpanProcessor had sent them. Await sdk.shutdown() first, or configure the export by OTEL_EXPORTER_OTLP_* variables, which also delivers on a crash.`,
    );
  };
}
