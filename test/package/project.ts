import { execFile } from 'node:child_process';
import { cpSync, mkdirSync, mkdtempSync, realpathSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { delimiter, dirname, join } from 'node:path';
import { afterAll, expect } from 'vitest';
import { root } from '../harness/app';

/** Installs reach the registry, and builds start cold. */
export const INSTALL_TIMEOUT_MS = 600_000;

const folders = [];
afterAll(() => {
  for (const folder of folders.splice(0)) rmSync(folder, { recursive: true, force: true });
}, INSTALL_TIMEOUT_MS);

/** A folder outside the repository, so nothing resolves to the repository's own packages. */
export function emptyFolder(files = {}) {
  const folder = realpathSync(mkdtempSync(join(tmpdir(), 'callspan-')));
  folders.push(folder);
  writeFiles(folder, files);
  return folder;
}

export function writeFiles(folder, files) {
  for (const [name, text] of Object.entries(files)) {
    mkdirSync(dirname(join(folder, name)), { recursive: true });
    writeFileSync(join(folder, name), text);
  }
}

// `npm test` hands down its own settings and tools. Only how to reach the registry is kept.
function userEnv() {
  const inherited = Object.entries(process.env).filter(
    ([name]) =>
      !/^(OTEL_|CALLSPAN_|GIT_|NODE_(ENV|OPTIONS|PATH)$|(NO|FORCE)_COLOR$|npm_)/.test(name) ||
      /^npm_config_(registry|cache|userconfig|cafile|\w*proxy|\/\/)/.test(name),
  );
  const path = process.env.PATH.split(delimiter).filter((dir) => !/node_modules.\.bin$/.test(dir));
  return {
    ...Object.fromEntries(inherited),
    PATH: [dirname(process.execPath), ...path].join(delimiter),
    NO_COLOR: '1',
    npm_config_prefer_offline: 'true',
    npm_config_audit: 'false',
    npm_config_fund: 'false',
    npm_config_update_notifier: 'false',
  };
}

/** Runs a command as from a user's shell, and fails with its output unless it exits with 0. */
export function run(cwd, [command, ...args], env = {}) {
  const options = { cwd, env: { ...userEnv(), ...env }, timeout: INSTALL_TIMEOUT_MS };
  return new Promise((resolve, reject) => {
    execFile(command, args, options, (error, stdout, stderr) => {
      if (error) reject(new Error(`${error.message}\n${stdout}`));
      else resolve({ stdout, stderr });
    }).stdin.end();
  });
}

export const tool = (name) => join(root, 'node_modules/.bin', name);

/** Runs `npm pack` in `source`, and returns the tarball's path. */
export async function pack(source, env) {
  const destination = emptyFolder();
  const { stdout } = await run(
    source,
    ['npm', 'pack', '--json', '--pack-destination', destination],
    env,
  );
  return join(destination, JSON.parse(stdout)[0].filename);
}

/** A new project with these packages, which must install with no peer or engine warning into a valid tree. */
export async function projectWith(...packages) {
  const project = emptyFolder({ 'package.json': '{"name":"app","private":true}' });
  const { stderr } = await run(project, ['npm', 'install', ...packages]);
  // npm 11 lists the `prepare` script, which an install from git needs.
  expect(stderr).not.toMatch(/warn (?!install-scripts)/i);
  await run(project, ['npm', 'ls', '--all']);
  return project;
}

/** What a download of the working tree would hold: no .git, nothing installed, nothing built. */
export async function freshCopy() {
  const copy = emptyFolder();
  cpSync(root, copy, {
    recursive: true,
    filter: (path) => !/[\\/](node_modules|dist|\.git|\.turbo|\.types|\.apps)$/.test(path),
  });
  return copy;
}

/** A repository whose one commit is the working tree, uncommitted changes included. */
export async function freshClone() {
  const clone = await freshCopy();
  const settings = ['user.name=test', 'user.email=test@example.com', 'commit.gpgsign=false'];
  await run(clone, ['git', 'init', '--quiet']);
  await run(clone, ['git', 'add', '--all']);
  await run(clone, [
    'git',
    ...settings.flatMap((s) => ['-c', s]),
    'commit',
    '--quiet',
    '-m',
    'Copy',
  ]);
  return clone;
}
