import { execSync } from 'node:child_process';
import {
  copyFileSync,
  existsSync,
  mkdirSync,
  mkdtempSync,
  readFileSync,
  renameSync,
  rmSync,
} from 'node:fs';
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
  const isReady = () =>
    Object.entries(readJson(folder, 'package.json').dependencies).every(isInstalled);
  if (isReady()) return folder;
  console.error(`Installing test/peers/${name}...`);
  // Test files run side by side, so each installs apart, and the first to finish moves its copy in.
  mkdirSync(join(folder, '.apps'), { recursive: true });
  const apart = mkdtempSync(join(folder, '.apps', 'install-'));
  try {
    for (const file of ['package.json', 'package-lock.json'])
      copyFileSync(join(folder, file), join(apart, file));
    execSync('npm ci --ignore-scripts --loglevel error', { cwd: apart, stdio: ['ignore', 2, 2] });
    if (!isReady()) {
      rmSync(join(folder, 'node_modules'), { recursive: true, force: true });
      renameSync(join(apart, 'node_modules'), join(folder, 'node_modules'));
    }
  } catch (error) {
    if (!isReady()) throw error;
  } finally {
    rmSync(apart, { recursive: true, force: true });
  }
  return folder;
}
