import { appendFileSync, existsSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { pathToFileURL } from 'node:url';
import { beforeAll, describe, expect, it, vi } from 'vitest';
import { itDoesTheMainJob } from './main-job';
import { freshClone, freshCopy, INSTALL_TIMEOUT_MS, pack, projectWith, run } from './project';

vi.setConfig({ testTimeout: INSTALL_TIMEOUT_MS, hookTimeout: INSTALL_TIMEOUT_MS });

// Each group installs and builds from nothing, so they run only when asked for, as in .ci/run.
const slow = describe.runIf(process.env.SLOW_TESTS);
const production = { NODE_ENV: 'production' };

slow('installed from git', () => {
  let project;
  beforeAll(async () => {
    project = await projectWith(`git+${pathToFileURL(await freshClone())}`);
  });
  itDoesTheMainJob(() => project);
});

slow('packed in a clone with nothing installed', () => {
  let project;
  beforeAll(async () => {
    project = await projectWith(await pack(await freshClone()));
  });
  itDoesTheMainJob(() => project);
});

slow('a fresh clone, even with NODE_ENV=production', () => {
  it('prints a trace with npm start alone, and changes no file', async () => {
    const clone = await freshClone();
    const { stdout, stderr } = await run(clone, ['npm', 'start'], production);
    expect(stdout + stderr).toMatch(/(GET|POST) \/.*\d ?ms/);
    expect((await run(clone, ['git', 'status', '--porcelain'])).stdout).toBe('');
  });

  it('runs tests with npm test alone', async () => {
    const command = ['npm', 'test', '--', 'test/package/entries.test.ts'];
    expect((await run(await freshClone(), command, production)).stdout).toMatch(/\d+ passed/);
  });
});

slow('a copy without .git', () => {
  let copy;
  const build = () => run(copy, ['npm', 'run', '--silent', 'prepare']);
  const read = (file) => readFileSync(join(copy, file), 'utf8');
  beforeAll(async () => {
    copy = await freshCopy();
    await build();
  });

  it('builds again in silence, without installing', async () => {
    expect(await build()).toEqual({ stdout: '', stderr: '' });
  });

  it('follows an edit, and its undoing, through the cache', async () => {
    const source = 'packages/sdk/src/public.ts';
    const original = read(source);
    const built = ['dist/lib/sdk-public.js', 'dist/index.mjs', 'dist/index.d.ts'];
    appendFileSync(join(copy, source), 'export const justAdded = 1;\n');
    await build();
    for (const file of built) expect(read(file)).toContain('justAdded');
    writeFileSync(join(copy, source), original);
    await build();
    for (const file of built) expect(read(file)).not.toContain('justAdded');
  });

  it('installs a package that has gone missing', async () => {
    const folder = join(copy, 'node_modules/esbuild');
    rmSync(folder, { recursive: true });
    await build();
    expect(existsSync(folder)).toBe(true);
  });

  it('fails with the file and line of a syntax error', async () => {
    writeFileSync(join(copy, 'packages/cli/src/index.ts'), '\nconst = 1;\n');
    await expect(build()).rejects.toThrow('src/index.ts:2');
  });
});
