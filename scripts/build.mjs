// Builds dist/, installing first if need be. `--types` adds the type declarations, which are slower.
import './ensure-installed.mjs';
import { spawnSync } from 'node:child_process';
import { rmSync } from 'node:fs';
import { createRequire } from 'node:module';
import { fileURLToPath } from 'node:url';

process.chdir(fileURLToPath(new URL('..', import.meta.url)));

const tasks = ['build'];
if (process.argv.includes('--types')) {
  tasks.push('declarations');
  // Turbo restores cached files over whatever is there, and would leave older ones behind.
  rmSync('.types', { recursive: true, force: true });
}

const turbo = spawnSync(
  process.execPath,
  [createRequire(import.meta.url).resolve('turbo/bin/turbo'), 'run', ...tasks],
  {
    encoding: 'utf8',
    env: { ...process.env, TURBO_TELEMETRY_DISABLED: '1', TURBO_TELEMETRY_MESSAGE_DISABLED: '1' },
  },
);
if (turbo.status !== 0) {
  console.error(turbo.error ?? turbo.stdout + turbo.stderr);
  process.exit(1);
}

// Imported late, because it needs packages that may only just have been installed.
await import('./assemble.mjs');
