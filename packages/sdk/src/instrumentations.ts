import { enableEvents } from '@callspan/events';
import { enableHttp } from '@callspan/http';
import { enableLogIds } from '@callspan/loggers';
import { enablePromises } from '@callspan/promises';
import { enableQueues } from '@callspan/queues';
import { enableRoutes } from '@callspan/routes';
import { shielded } from '@callspan/runtime';
import { enableTimers } from '@callspan/timers';
import { enableWorkers } from '@callspan/workers';
import type { NodeSDKOptions } from './options';
import { wantsLogIds } from './settings';
import type { Connection } from './upstream/connection';
import { upstreamTracesHttp } from './upstream/http-owner';
import {
  disableUpstream,
  enableUpstream,
  isAllowed,
  loadDependencies,
  retire,
} from './upstream/instrumentations';

/** Switches on our instrumentations and the user's. Returns a function that switches them off. */
export function enableInstrumentations(
  options: NodeSDKOptions,
  connection: Connection,
  loadsDependencies: boolean,
): () => void {
  const given = (options.instrumentations ?? []).flat();
  const found = loadsDependencies ? loadDependencies() : [];
  [...given, ...found].forEach(enableUpstream);
  const retireFound = (): void => found.splice(0).forEach(retire);
  connection.onJoin = retireFound;
  shielded('keeping context in listeners', enableEvents);
  shielded('keeping context in timers', enableTimers);
  shielded('continuing traces in workers', enableWorkers);
  shielded('keeping context in promise libraries', enablePromises);
  shielded('keeping context in queues and pools', enableQueues);
  const { http } = options;
  const isUpstreams = upstreamTracesHttp(connection);
  const allowed = { http: isAllowed('http'), undici: isAllowed('undici') };
  const disableHttp =
    http === false
      ? undefined
      : shielded('tracing HTTP', () =>
          enableHttp(http, (library) => !allowed[library] || isUpstreams(library)),
        );
  if (disableHttp) shielded('naming routes', enableRoutes);
  const disableLogIds = wantsLogIds(options)
    ? shielded('adding ids to logs', enableLogIds)
    : undefined;
  return () => {
    given.forEach(disableUpstream);
    retireFound();
    disableHttp?.();
    disableLogIds?.();
  };
}
