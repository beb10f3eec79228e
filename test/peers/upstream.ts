import { readFileSync } from 'node:fs';
import { createRequire } from 'node:module';
import { join } from 'node:path';
import { installPeer } from './install';

const NAME = '@opentelemetry/auto-instrumentations-node';

/**
 * Installs upstream's SDK if need be: the newest release that runs on that Node. It stays outside
 * the workspaces, because its OpenTelemetry versions clash with ours. `register` is its preload.
 */
export function installUpstream(nodeVersion = process.versions.node) {
  const [major, minor] = nodeVersion.split('.').map(Number);
  const folder = installPeer(
    major > 22 || (major === 22 && minor >= 15) ? 'upstream' : 'upstream-node20',
  );
  const version = JSON.parse(readFileSync(join(folder, 'package.json'), 'utf8')).dependencies[NAME];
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
