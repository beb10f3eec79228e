import { activateContext, activeContext, contextSwitch, runInContext } from '@callspan/context';
import { shielded, type Host, type RecordingSettings } from '@callspan/runtime';
import { ROOT_CONTEXT, type Tracer } from '@opentelemetry/api';
import { setTimeout } from 'node:timers';
import { types } from 'node:util';
import { rethrow } from './exit/crash-line';
import { watchPromise } from './promise-watch';

export function nodeHost(tracer: Tracer, settings: RecordingSettings): Host {
  return {
    tracer,
    settings,
    active: activeContext,
    activate: activateContext,
    enter: contextSwitch.enter,
    leave: contextSwitch.leave,
    carriesContext: true,
    later: (task, delayMs) =>
      shielded('starting a timer', () =>
        runInContext(ROOT_CONTEXT, () => void setTimeout(task, delayMs).unref()),
      ),
    isProxy: types.isProxy,
    watchPromise,
    rethrow,
  };
}
