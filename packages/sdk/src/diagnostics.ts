import type { DetectorName } from '@callspan/diagnostics';
import { envText, fromEnv, fromOption, glob, listOf, looseFlag, number, oneOf } from './env';
import { catchSignals } from './exit/signals';
import type { NodeSDKOptions } from './options';

const NAMES = listOf(oneOf(['unhandled', 'floating', 'leaks', 'blocked', 'breaks', 'all']));
const MILLISECONDS = number(0, 3_600_000);

/** Starts the detectors that are asked for; with none, nothing is loaded. Returns their stop. */
export function diagnoseAsAsked(options: NodeSDKOptions): () => void {
  const asked =
    fromOption('diagnose', options.diagnose, NAMES) ?? fromEnv('CALLSPAN_DIAGNOSE', NAMES);
  if (!asked?.length) return () => {};
  const { DETECTOR_NAMES, startDiagnostics } =
    require('@callspan/diagnostics') as typeof import('@callspan/diagnostics');
  // Some findings are made only at the end, however that comes.
  catchSignals();
  return startDiagnostics({
    names: asked.includes('all') ? DETECTOR_NAMES : ([...new Set(asked)] as DetectorName[]),
    options: {
      blocked: { thresholdMs: fromEnv('CALLSPAN_DIAGNOSE_BLOCKED_MS', MILLISECONDS) },
      leaks: {
        timeoutMs: fromEnv('CALLSPAN_DIAGNOSE_LEAKS_MS', MILLISECONDS),
        ignore: fromEnv('CALLSPAN_DIAGNOSE_IGNORE', listOf(glob)),
      },
      floating: {
        timeoutMs: fromEnv('CALLSPAN_DIAGNOSE_FLOATING_MS', MILLISECONDS),
        ignore: fromEnv('CALLSPAN_DIAGNOSE_IGNORE', listOf(glob)),
      },
    },
    internalFrames: fromEnv('CALLSPAN_DIAGNOSE_INTERNAL_FRAMES', looseFlag) ?? false,
    reportFile: envText('CALLSPAN_DIAGNOSE_REPORT'),
  });
}
