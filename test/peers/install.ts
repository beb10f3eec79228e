import { execSync } from 'node:child_process';
import { existsSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';

const readJson = (...path) => JSON.parse(readFileSync(join(...path), 'utf8'));

/** Installs a folder of test/peers unless it has what its manifest asks for. Returns its path. */
export function installPeer(name) {
  const folder = fileURLToPath(new URL(name, import.meta.url));
  const isInstalled = ([dependency, version]) => {
    const manifest = join(folder, 'node_modules', dependency, 'package.json');
    return existsSync(manifest) && readJson(manifest).version === version;
  };
  if (!Object.entries(readJson(folder, 'package.json').dependencies).every(isInstalled)) {
    console.error(`Installing test/peers/${name}...`);
    execSync('npm ci --ignore-scripts --loglevel error', { cwd: folder, stdio: ['ignore', 2, 2] });
  }
  return folder;
}
