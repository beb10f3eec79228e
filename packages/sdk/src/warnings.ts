import { setWarningWriter } from '@callspan/runtime';
import { writeSync } from 'node:fs';
import { getEnvironmentData, setEnvironmentData } from 'node:worker_threads';
import { envText } from './env';

const SAID = 'callspan start-up warnings';

/**
 * Sends warnings to stderr from now on, and runs `start`. A worker thread reads the same settings
 * again, so it keeps quiet about what was said while its parents started.
 */
export function withStartUpWarnings(start: () => void): void {
  const said = new Set(getEnvironmentData(SAID) as string[] | undefined);
  const isSilent = envText('OTEL_LOG_LEVEL')?.toLowerCase() === 'none';
  let isStarting = true;
  setWarningWriter((line) => {
    if (isSilent || said.has(line)) return;
    if (isStarting) setEnvironmentData(SAID, [...said.add(line)]);
    writeSync(2, `${line}\n`);
  });
  try {
    start();
  } finally {
    isStarting = false;
  }
}
