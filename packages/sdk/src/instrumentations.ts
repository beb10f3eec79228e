import { enableEvents } from '@callspan/events';
import { enableHttp } from '@callspan/http';
import { enableLogIds } from '@callspan/loggers';
import { enablePromises } from '@callspan/promises';
import { enableQueues } from '@callspan/queues';
import { enableRoutes } from '@callspan/routes';
import { shielded } from '@callspan/runtime';
import { enableTimers } from '@callspan/timers';
import { enableWorkers } from '@callspan/workers';
import { metrics, type TracerProvider } from '@opentelemetry/api';
import type { NodeSDKOptions } from './options';
import { wantsLogIds } from './settings';

/** Switches on our instrumentations and the user's. Returns a function that switches them off. */
export function enableInstrumentations(
  options: NodeSDKOptions,
  provider: TracerProvider,
): () => void {
  const theirs = (options.instrumentations ?? []).flat();
  for (const instrumentation of theirs) {
    shielded(`the instrumentation ${instrumentation.instrumentationName}`, () => {
      instrumentation.setTracerProvider(provider);
      instrumentation.setMeterProvider?.(metrics.getMeterProvider());
      // One that is enabled in its config has already enabled itself.
      if (!instrumentation.getConfig().enabled) instrumentation.enable();
    });
  }
  shielded('keeping context in listeners', enableEvents);
  shielded('keeping context in timers', enableTimers);
  shielded('continuing traces in workers', enableWorkers);
  shielded('keeping context in promise libraries', enablePromises);
  shielded('keeping context in queues and pools', enableQueues);
  const { http } = options;
  const disableHttp = http === false ? undefined : shielded('tracing HTTP', () => enableHttp(http));
  if (disableHttp) shielded('naming routes', enableRoutes);
  const disableLogIds = wantsLogIds(options)
    ? shielded('adding ids to logs', enableLogIds)
    : undefined;
  return () => {
    disableHttp?.();
    disableLogIds?.();
  };
}
