import { chmodSync, readdirSync, readFileSync, rmSync, statSync, writeFileSync } from 'node:fs';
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

test('a file that is asked for in two formats is kept in both', async () => {
  const { run } = project({
    'app.js': `for (const format of ['commonjs', undefined])
        new module.constructor()._compile('function one() {} one();', __dirname + '/both.js', format);
      ${PARSED}`,
    'both.js': '',
  });
  expect(await run()).toEqual({ parsed: true, stderr: '', spans: 'one:1,one:1' });
  expect(await run()).toEqual({ parsed: false, stderr: '', spans: 'one:1,one:1' });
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
  const damages = [
    (text) => text.slice(0, 100),
    (text) => text.replaceAll('one();', 'throw 1'),
    (text) => text.replaceAll('one();', 'on e()'),
    () => '',
  ];
  for (const damage of damages) {
    writeFileSync(entry, damage(readFileSync(entry, 'latin1')), 'latin1');
    expect(await run()).toEqual({ parsed: true, stderr: '', spans: 'one:1' });
    expect(await run()).toEqual({ parsed: false, stderr: '', spans: 'one:1' });
  }
});

test('the files of a folder share an entry, which edits and deletions do not make grow', async () => {
  const { cwd, entries, run } = project({
    'app.js': `for (const name of ['./größe.js', './gone.js']) try { require(name); } catch {} ${PARSED}`,
    'größe.js': `function größe() { if ('ÿ😀'.length !== 3) process.exit(1); } größe();`,
    'gone.js': 'function gone() {}',
  });
  await run();
  expect(await run()).toEqual({ parsed: false, stderr: '', spans: 'größe:1' });
  expect(entries()).toHaveLength(1);
  rmSync(join(cwd, 'gone.js'));
  for (let edit = 0; edit < 6; edit++) {
    writeFileSync(join(cwd, 'größe.js'), `function edit${edit}() {} edit${edit}();`);
    expect(await run()).toMatchObject({ parsed: true, spans: `edit${edit}:1` });
  }
  expect(await run()).toMatchObject({ parsed: false, spans: 'edit5:1' });
  expect(readFileSync(entries()[0], 'utf8')).not.toMatch(/function (gone|größe|edit0)/);
});

test('temporary files do not pile up in it', async () => {
  const { entries, run } = project({
    'app.js': `const fs = require('node:fs');
      for (let i = 0; i < 200; i++) {
        const file = __dirname + '/temporary' + i + '.js';
        fs.writeFileSync(file, 'function unused() {} //' + 'x'.repeat(25000));
        require(file);
        fs.rmSync(file);
      }
      ${PARSED}`,
  });
  expect(await run()).toMatchObject({ parsed: true, stderr: '' });
  expect(statSync(entries()[0]).size).toBeLessThanOrEqual(2 ** 20);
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
