import { beforeEnd, guarded } from '@callspan/runtime';
import { detectBlocked, type BlockedOptions } from './blocked';
import { detectBreaks } from './breaks/requests';
import type { Finding } from './finding';
import { detectFloating, type FloatingOptions } from './floating';
import { detectLeaks, type LeaksOptions } from './leaks/detector';
import { Reporter, type Detector, type ReportOptions } from './reporter';
import { detectUnhandled } from './unhandled';

/** Each detector, and its own options. */
export interface DetectorOptions {
  unhandled: object;
  floating: FloatingOptions;
  leaks: LeaksOptions;
  blocked: BlockedOptions;
  breaks: object;
}

export type DetectorName = keyof DetectorOptions;

const DETECTORS: { [Name in DetectorName]: Detector<DetectorOptions[Name]> } = {
  unhandled: detectUnhandled,
  floating: detectFloating,
  leaks: detectLeaks,
  blocked: detectBlocked,
  breaks: detectBreaks,
};

const OPTIONS: Record<DetectorName, readonly string[]> = {
  unhandled: [],
  floating: ['timeoutMs', 'ignore', 'checkChains', 'thenCompletes', 'throws'],
  leaks: ['timeoutMs', 'ignore'],
  blocked: ['thresholdMs'],
  breaks: [],
};

export const DETECTOR_NAMES = Object.keys(DETECTORS) as DetectorName[];

export interface Diagnosis {
  /** What has been found so far, one for each place. */
  readonly findings: readonly Finding[];
  /** Makes the last reports, and removes every hook. The end of the program does so too. */
  stop(): readonly Finding[];
}

/**
 * Starts one detector, with or without the SDK. With it, findings also go onto their traces.
 *
 * @example
 * const floating = diagnose('floating', { timeoutMs: 500, onFinding: (it) => log.warn(it) });
 * await runJobs();
 * floating.stop();
 */
export function diagnose<Name extends DetectorName>(
  name: Name,
  options: DetectorOptions[Name] & ReportOptions = {},
): Diagnosis {
  const known = [...(OPTIONS[name] ?? []), 'onFinding', 'internalFrames'];
  const unknown = Object.keys(options).find((key) => !known.includes(key));
  if (unknown && Object.hasOwn(OPTIONS, name)) {
    throw new TypeError(
      `callspan: the ${name} detector has no option ${unknown}. It takes ${known.join(', ')}.`,
    );
  }
  return startDetector(name, options);
}

/** For our own callers, whose options need no check for misspelling. */

export function startDetector<Name extends DetectorName>(
  name: Name,
  options: DetectorOptions[Name] & ReportOptions,
): Diagnosis {
  if (!Object.hasOwn(DETECTORS, name)) {
    throw new TypeError(
      `callspan: there is no detector ${String(name)}. Use one of ${DETECTOR_NAMES.join(', ')}.`,
    );
  }
  if (options.onFinding !== undefined && typeof options.onFinding !== 'function') {
    throw new TypeError('callspan: onFinding must be a function.');
  }
  const { findings, report } = new Reporter(name, options);
  let stopDetector: (() => void) | undefined = DETECTORS[name](options, report);
  const stop = (): readonly Finding[] => {
    const last = stopDetector;
    stopDetector = undefined;
    forget();
    process.off('exit', atEnd);
    last?.();
    return findings;
  };
  const atEnd = (): void => void guarded(`the ${name} detector`, stop);
  const forget = beforeEnd(atEnd);
  process.on('exit', atEnd);
  return { findings, stop };
}
