import { warnOnce } from '@callspan/runtime';
import { closestName } from './closest-name';
import { envText } from './env';

const PREFIX = 'CALLSPAN_';
const SETTINGS = [
  'ANONYMOUS',
  'ARGS',
  'CACHE',
  'DETAIL',
  'DIAGNOSE',
  'DIAGNOSE_BLOCKED_MS',
  'DIAGNOSE_FLOATING_MS',
  'DIAGNOSE_IGNORE',
  'DIAGNOSE_INTERNAL_FRAMES',
  'DIAGNOSE_LEAKS_MS',
  'EXCLUDE',
  'EXCLUDE_KINDS',
  'EXIT_TIMEOUT_MS',
  'INCLUDE',
  'LOG',
  'LOG_IDS',
  'MAX_SPANS',
  'MAX_TRACES_PER_SECOND',
  'MIN_DURATION_MS',
  'MUTE',
  'OUT',
  'RESOURCES',
  'RESULTS',
  'TOP',
  'VIEWER_PORT',
];
/** What one process of ours tells another. These are never suggested. */
const INTERNAL = ['DEFAULT_EXPORTER', 'DIAGNOSE_REPORT', 'HANDOVER', 'INBOX', 'VIEWER_PORT'];

/** Warns of variables that look as if they were meant for us, and that nothing reads. */
export function checkVariableNames(): void {
  for (const name of Object.keys(process.env)) {
    const upper = name.toUpperCase();
    if (!upper.startsWith(PREFIX) || !envText(name)) continue;
    const rest = upper.slice(PREFIX.length);
    const isKnown = [...SETTINGS, ...INTERNAL].includes(rest);
    // Windows finds a name in any case.
    if (isKnown && upper in process.env) continue;
    const likely = isKnown ? rest : closestTo(rest);
    const advice = likely
      ? `Did you mean ${PREFIX}${likely}?`
      : `The names are ${PREFIX} and one of ${SETTINGS.join(', ')}.`;
    warnOnce(name, `${name} is ignored, because there is no such setting. ${advice}`);
  }
  for (const name of ['OTEL_CONFIG_FILE', 'OTEL_EXPERIMENTAL_CONFIG_FILE']) {
    if (!envText(name)) continue;
    warnOnce(
      name,
      `${name} is not supported, so callspan does not read the file. Use the other OTEL_* variables, or NodeSDK options.`,
    );
  }
}

function closestTo(name: string): string | undefined {
  const alike = SETTINGS.filter(
    (it) => name.length > 2 && (it.includes(name) || name.includes(it)),
  );
  return (
    closestName(name, SETTINGS, Math.max(2, name.length / 4)) ?? closestName(name, alike, Infinity)
  );
}
