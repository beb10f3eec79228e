import { chmodSync, readdirSync, readFileSync, statSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { runNode, writeApp } from '../harness/app';
import { startCollector } from '../harness/collector';

const PARSED = `console.log(Object.keys(require.cache).some((file) => /lib.transform\\.js$/.test(file)));`;

function project(files = {}) {
  const cwd = writeApp({ 'app.js': `function one() {} one(); ${PARSED}`, ...files });
  const cache = join(cwd, 'cache');
  const entries = () =>
    readdirSync(cache)
      .filter((name) => name !== 'pruned')
      .map((name) => join(cache, name));
  async function run(env) {
    const { spans, env: sending } = await startCollector();
    const { stdout, stderr } = await runNode(['-r', 'callspan/register', 'app.js'], {
      cwd,
      env: { ...sending, CALLSPAN_CACHE: cache, ...env },
    });
    return {
      parsed: JSON.parse(stdout),
      stderr,
      spans: spans.map((span) => `${span.name}:${span.attributes['code.line.number']}`).join(),
    };
  }
  return { cwd, cache, entries, run };
}

test('a second run loads no parser, and an edit or another setting is noticed', async () => {
  const { cwd, cache, entries, run } = project();
  expect(await run()).toEqual({ parsed: true, stderr: '', spans: 'one:1' });
  expect(await run()).toEqual({ parsed: false, stderr: '', spans: 'one:1' });
  writeFileSync(join(cwd, 'app.js'), `function two() {} two(); ${PARSED}`);
  expect(await run()).toMatchObject({ parsed: true, spans: 'two:1' });
  expect(entries()).toHaveLength(1);
  expect([cache, entries()[0]].map((path) => statSync(path).mode & 0o777)).toEqual([0o700, 0o600]);
  expect(await run({ CALLSPAN_EXCLUDE_KINDS: 'function' })).toMatchObject({ spans: '' });
  expect(await run({ CALLSPAN_CACHE: 'false' })).toMatchObject({ parsed: true, spans: 'two:1' });
});

test('a source map that changes alone is noticed', async () => {
  const map = (mappings) =>
    JSON.stringify({ version: 3, sources: ['app.ts'], names: [], mappings });
  const { cwd, run } = project({
    'app.js': `function one() {} one(); ${PARSED}\n//# sourceMappingURL=app.js.map`,
    'app.js.map': map('AAAA'),
  });
  expect((await run()).spans).toBe('one:1');
  writeFileSync(join(cwd, 'app.js.map'), map('AAEA'));
  expect((await run()).spans).toBe('one:3');
});

test('a corrupt entry is not run, and processes can share the folder', async () => {
  const { entries, run } = project();
  for (const result of await Promise.all([run(), run(), run()]))
    expect(result).toMatchObject({ stderr: '', spans: 'one:1' });
  const [entry] = entries();
  const text = readFileSync(entry, 'utf8');
  for (const damaged of [text.slice(0, 100), text.replace('one();', 'throw 1;'), '']) {
    writeFileSync(entry, damaged);
    expect(await run()).toEqual({ parsed: true, stderr: '', spans: 'one:1' });
  }
});

test('a folder that others can write to, or that cannot be made, is not used', async () => {
  const { cwd, cache, run } = project();
  await run();
  chmodSync(cache, 0o777);
  expect(await run()).toEqual({
    parsed: true,
    spans: 'one:1',
    stderr: expect.stringContaining('others can write'),
  });
  expect(await run({ CALLSPAN_CACHE: join(cwd, 'app.js/cache') })).toMatchObject({
    spans: 'one:1',
    stderr: expect.stringContaining('is not used'),
  });
  // The default folder is given up without a word, as on a read-only disk.
  expect(await run({ CALLSPAN_CACHE: '', TMPDIR: join(cwd, 'app.js') })).toEqual({
    parsed: true,
    spans: 'one:1',
    stderr: '',
  });
});
