// Installs the lockfile's packages unless they are all there, so a fresh clone needs no first step.
// Runs before anything is installed: it may import only Node's own modules.
import { spawnSync } from 'node:child_process';
import { existsSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';

const root = fileURLToPath(new URL('..', import.meta.url));
const readJson = (file) => JSON.parse(readFileSync(file, 'utf8'));

function isInstalled([folder, locked]) {
  if (!folder.includes('node_modules/')) return true;
  const manifest = join(root, folder, 'package.json');
  // Optional packages are mostly binaries for other platforms.
  if (!existsSync(manifest)) return Boolean(locked.optional);
  return locked.link || readJson(manifest).version === locked.version;
}

function install() {
  const args = [
    'install',
    '--no-save',
    '--prefer-offline',
    // No dependency needs its install script, and our own `prepare` would lead back here.
    '--ignore-scripts',
    // NODE_ENV=production, and the flags of the npm command that runs us, must not apply.
    '--include=dev',
    '--include=optional',
    '--dry-run=false',
    '--global=false',
    '--json=false',
  ];
  // Standard output belongs to the caller: `npm pack` prints the tarball's name there.
  const options = { cwd: root, stdio: ['ignore', 2, 2] };
  const npm = process.env.npm_execpath;
  return npm?.endsWith('npm-cli.js')
    ? spawnSync(process.execPath, [npm, ...args], options)
    : spawnSync(`npm ${args.join(' ')}`, { ...options, shell: true });
}

if (!Object.entries(readJson(join(root, 'package-lock.json')).packages).every(isInstalled)) {
  console.error('Installing dependencies...');
  if (install().status !== 0) {
    console.error(`The install failed. Fix what npm reports above, or run "npm ci" in ${root}`);
    process.exit(1);
  }
}
