import { spawn } from 'node:child_process';
import { mkdirSync, mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { onTestFinished } from 'vitest';
import { startCollector } from './collector';

export const root = fileURLToPath(new URL('../..', import.meta.url));
export const bin = join(root, 'dist/bin.js');
export const nodeMajor = Number.parseInt(process.versions.node, 10);

/**
 * Writes an app into a folder that is removed after the test. The folder is inside the repository,
 * so the app finds `callspan` and the test libraries; `under: 'test/older-majors'` picks the older.
 */
export function writeApp(files, { under = 'test' } = {}) {
  mkdirSync(join(root, under, '.apps'), { recursive: true });
  const folder = mkdtempSync(join(root, under, '.apps', 'app-'));
  onTestFinished(() => rmSync(folder, { recursive: true, force: true }));
  for (const [name, text] of Object.entries({ 'package.json': '{"name":"app"}', ...files })) {
    mkdirSync(dirname(join(folder, name)), { recursive: true });
    writeFileSync(join(folder, name), text);
  }
  return folder;
}

/** Starts Node with none of the caller's tracing settings. It is killed when the test ends. */
export function startNode(args, { cwd = root, env = {}, input } = {}) {
  const inherited = Object.entries(process.env).filter(
    ([name]) =>
      !/^(OTEL_|CALLSPAN_|NODE_ENV$|NODE_OPTIONS$|(NO|FORCE)_COLOR$|\w+_proxy$)/i.test(name),
  );
  const child = spawn(process.execPath, args, {
    cwd,
    env: { ...Object.fromEntries(inherited), ...env },
  });
  onTestFinished(() => void child.kill('SIGKILL'));
  const output = { stdout: '', stderr: '' };
  child.stdout.setEncoding('utf8').on('data', (text) => (output.stdout += text));
  child.stderr.setEncoding('utf8').on('data', (text) => (output.stderr += text));
  if (input !== undefined) child.stdin.end(input);
  const ended = new Promise((resolve) =>
    child.on('close', (code, signal) => resolve({ ...output, code, signal })),
  );
  /** Resolves with the match once stdout has one. */
  const waitFor = (pattern) =>
    new Promise((resolve, reject) => {
      const check = () => pattern.test(output.stdout) && resolve(pattern.exec(output.stdout));
      child.stdout.on('data', check);
      check();
      void ended.then(() => reject(new Error(`ended before ${pattern}:\n${output.stderr}`)));
    });
  return { child, output, ended, waitFor };
}

/** Runs Node to its end: `{ stdout, stderr, code, signal }`. */
export function runNode(args, options) {
  return startNode(args, { input: '', ...options }).ended;
}

/** Runs the first of `files` under the one flag, and adds the `spans` that a collector received. */
export async function traceApp(
  files,
  { env, flags = ['--require', 'callspan/register'], args = [], under } = {},
) {
  const collector = await startCollector();
  const cwd = writeApp(files, { under });
  const result = await runNode([...flags, Object.keys(files)[0], ...args], {
    cwd,
    env: { ...collector.env, ...env },
  });
  return { ...result, cwd, spans: collector.spans, collector };
}
