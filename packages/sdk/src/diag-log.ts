import { printable, redactUrls } from '@callspan/runtime';
import { diag, DiagLogLevel } from '@opentelemetry/api';
import { writeSync } from 'node:fs';
import { format } from 'node:util';
import { fromEnv, oneOf } from './env';
import { registered } from './upstream/registry';

const LEVELS = oneOf(['none', 'error', 'warn', 'info', 'debug', 'verbose', 'all']);

/** Shows OpenTelemetry's own log, on stderr: upstream's logger would mix it into the app's stdout. */
export function startDiagLog(): void {
  const level = fromEnv('OTEL_LOG_LEVEL', LEVELS);
  if (!level || level === 'none' || registered('diag')) return;
  diag.setLogger(
    { error: write, warn: write, info: write, debug: write, verbose: write },
    DiagLogLevel[level.toUpperCase() as Uppercase<typeof level>],
  );
}

function write(...args: unknown[]): void {
  try {
    const lines = redactUrls(format(...args)).split('\n');
    writeSync(2, `opentelemetry: ${lines.map(printable).join('\n')}\n`);
  } catch {
    // A closed stderr is no reason to fail the app.
  }
}
