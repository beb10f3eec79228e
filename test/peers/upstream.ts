import { execSync } from 'node:child_process';
import { existsSync, readFileSync } from 'node:fs';
import { createRequire } from 'node:module';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';

const NAME = '@opentelemetry/auto-instrumentations-node';
const readJson = (...path) => JSON.parse(readFileSync(join(...path), 'utf8'));

/**
 * Installs upstream's SDK if need be: the newest release that runs on this Node. It stays outside
 * the workspaces, because its OpenTelemetry versions clash with ours. `register` is its preload.
 */
export function installUpstream() {
  const [major, minor] = process.versions.node.split('.').map(Number);
  const line = major > 22 || (major === 22 && minor >= 15) ? 'upstream' : 'upstream-node20';
  const folder = fileURLToPath(new URL(line, import.meta.url));
  const version = readJson(folder, 'package.json').dependencies[NAME];
  const manifest = join(folder, 'node_modules', NAME, 'package.json');
  if (!existsSync(manifest) || readJson(manifest).version !== version) {
    console.error(`Installing ${NAME} ${version} in test/peers/${line}...`);
    execSync('npm ci --ignore-scripts', { cwd: folder, stdio: ['ignore', 2, 2] });
  }
  return {
    folder,
    version,
    register: createRequire(join(folder, 'package.json')).resolve(`${NAME}/register`),
    // By default it also exports metrics and logs, and asks cloud metadata addresses who it is.
    env: {
      OTEL_NODE_RESOURCE_DETECTORS: 'env,host,os,process',
      OTEL_METRICS_EXPORTER: 'none',
      OTEL_LOGS_EXPORTER: 'none',
    },
  };
}
