import { fromEnv, number } from '../env';

/** How long the end of a program waits for a collector that makes no progress. */
export function exitTimeoutMs(): number {
  return fromEnv('CALLSPAN_EXIT_TIMEOUT_MS', number(0, 600_000)) ?? 1000;
}
