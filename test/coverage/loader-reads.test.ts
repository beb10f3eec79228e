// On Node 20, ES modules are traced through the loader's `fs.promises.readFile`.
import { expect, test } from 'vitest';
import { runNode, traceApp } from '../harness/app';

const LATER = 'export function later() {}\nlater();';
const namesOf = (spans) => spans.map((span) => span.name);

test.runIf(process.versions.node.startsWith('20.'))(
  'ES modules of every kind are traced with no loader thread',
  async () => {
    const { spans, stdout, stderr } = await traceApp({
      'app.mjs': `import './typed/a.js'; import './b.js'; import './c.js'; await import('./d.mjs');
        console.log(process.moduleLoadList.some((name) => name.endsWith('esm/hooks')));`,
      'typed/package.json': '{ "type": "module" }',
      'typed/a.js': 'function a() {} a();',
      'b.js': 'export function b() {} b();',
      'c.js': 'function c() {} c(); exports.c = c;',
      'd.mjs': 'function d() {} d();',
    });
    expect(stdout).toBe('false\n');
    expect(stderr).not.toContain('callspan:');
    expect(namesOf(spans)).toEqual(['a', 'b', 'c', 'd']);
  },
);

test("the app's own reads get a module as it is written, and its Error is not asked", async () => {
  const { cwd, spans, stdout, stderr } = await traceApp({
    'app.mjs': `import { readFile } from 'node:fs/promises';
      const url = new URL('./later.mjs', import.meta.url);
      const missing = await readFile(new URL('./no.mjs', url)).catch((error) => error.code);
      Error.prepareStackTrace = () => console.log('asked');
      const [text] = await Promise.all([readFile(url), import(url)]);
      console.log(text, String(text), missing, readFile.name, readFile.length);`,
    'later.mjs': LATER,
  });
  expect({ stdout, stderr }).toEqual({
    stdout: (await runNode(['app.mjs'], { cwd })).stdout,
    stderr: '',
  });
  expect(stdout).toContain(LATER);
  expect(namesOf(spans)).toEqual(['later']);
});

test.each([
  ['replaced by an ES module', 'fs.promises.readFile = promisify(fs.readFile);'],
  ['replaced by a CommonJS module', "await import('./replace.cjs');"],
  [
    'wrapped',
    `const { readFile } = fs.promises;
    Object.defineProperty(fs.promises, 'readFile', { value: /* @notrace */ async (...args) => Buffer.concat([await readFile(...args)]) });`,
  ],
  [
    'mocked',
    `const { mock } = await import('node:test');
    mock.method(fs.promises, 'readFile', /* @notrace */ async (path) => fs.readFileSync(path));`,
  ],
  [
    'wrapped under a name that is put together',
    `const name = 'read' + 'File', real = fs.promises[name];
    fs.promises[name] = /* @notrace */ (path, options) => real(path, options);`,
  ],
  [
    'passed by, for a load hook',
    "register('data:text/javascript,export const load = (url, context, next) => next(url, context)');",
  ],
])('modules are still traced once readFile is %s', async (_, change) => {
  const { spans, code } = await traceApp({
    'app.mjs': `import fs from 'node:fs'; import { register } from 'node:module'; import { promisify } from 'node:util';
      ${change}
      await import('./later.mjs');`,
    'replace.cjs':
      "require('fs').promises['readFile'] = require('util').promisify(require('fs').readFile);",
    'later.mjs': LATER,
  });
  expect({ code, names: namesOf(spans) }).toEqual({ code: 0, names: ['later'] });
});

test('a load hook that an earlier preload registered does not hide modules', async () => {
  const { spans } = await traceApp(
    {
      'app.mjs': LATER,
      'hook.mjs': "import { register } from 'node:module'; register('data:text/javascript,');",
    },
    { flags: ['--import', './hook.mjs', '--import', 'callspan/register'] },
  );
  expect(namesOf(spans)).toEqual(['later']);
});

test('nor does one that it registers later, with a `register` that it kept', async () => {
  const { spans } = await traceApp(
    {
      'app.mjs': "kept('data:text/javascript,'); await import('./later.mjs');",
      'later.mjs': LATER,
      'keep.mjs': "import Module from 'node:module'; globalThis.kept = Module.register;",
    },
    { flags: ['--import', './keep.mjs', '--import', 'callspan/register'] },
  );
  expect(namesOf(spans)).toEqual(['later']);
});
