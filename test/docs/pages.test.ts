import { existsSync, readdirSync, readFileSync } from 'node:fs';
import { createRequire } from 'node:module';
import { dirname, join } from 'node:path';
import { describe, expect, test } from 'vitest';
import { root, traceApp } from '../harness/app';
import { outline } from '../harness/spans';

const pages = [
  'README.md',
  'CONTRIBUTING.md',
  ...readdirSync(join(root, 'docs'))
    .filter((name) => name.endsWith('.md'))
    .map((name) => `docs/${name}`),
];
const read = (page) => readFileSync(join(root, page), 'utf8');
const blocksOf = (page) =>
  [...read(page).matchAll(/^```[jt]s\n([^]*?)^```/gm)].map((match) => match[1]);
const anchorsOf = (page) =>
  [...read(page).matchAll(/^#+ (.*)/gm)].map(([, title]) =>
    title
      .toLowerCase()
      .replace(/[^\w -]/g, '')
      .replaceAll(' ', '-'),
  );

test('every link leads to a file and a heading that exist', () => {
  const broken = pages.flatMap((page) =>
    [...read(page).matchAll(/\]\((?!https?:)([^)#]*)(?:#([^)]*))?\)/g)]
      .filter(([, path, anchor]) => {
        const target = path ? join(dirname(page), path) : page;
        return !existsSync(join(root, target)) || (anchor && !anchorsOf(target).includes(anchor));
      })
      .map(([link]) => `${page} ${link}`),
  );
  expect(broken).toEqual([]);
});

test('the README lists every page', () => {
  expect(pages.slice(1).filter((page) => !read('README.md').includes(`(${page})`))).toEqual([]);
});

test('every name that an example takes from callspan is exported', () => {
  const imports = pages
    .flatMap(blocksOf)
    .flatMap((code) => [
      ...code.matchAll(/\{ ([\w, ]+) \} (?:= require\(|from )'(callspan[^']*)'/g),
    ]);
  expect(imports.length).toBeGreaterThan(15);
  for (const [, names, entry] of imports) {
    expect(Object.keys(createRequire(import.meta.url)(entry))).toEqual(
      expect.arrayContaining(names.split(', ')),
    );
  }
});

describe('an example runs as it is printed', () => {
  // Each row gives what the example leaves to the reader: code before it, and code after it.
  test.each([
    [
      'spans.md',
      'charge',
      'function sign() {}',
      'charge({ id: 1 });',
      { spans: ['charge', '  gateway', '    sign'] },
    ],
    [
      'context.md',
      'bindEmitter',
      `const waiting = [], callback = console.log, Emitter = require('events');`,
      `waiting[0]('called');`,
      { stdout: 'called\n' },
    ],
    [
      'logs.md',
      'createLogger',
      '',
      '',
      { stdout: expect.stringMatching(/\[job-7\] started.*\n.*\[job-7 > mail\] sent 2/) },
    ],
    ['doctor.md', 'diagnose', '', 'console.log(floating.findings);', { stdout: '[]\n' }],
    [
      'leaks.md',
      'trackLeaks',
      `const file = 7, importOrders = (it) => (setTimeout(() => {}, 1500), it);`,
      'console.log(result, leaks.length);',
      { stdout: '7 1\n' },
    ],
    [
      'breaks.md',
      'pool.acquire',
      'const pool = { acquire: setImmediate };',
      `setImmediate(console.log, 'joined');`,
      { stdout: 'joined\n' },
    ],
    [
      'resources.md',
      'watchResources',
      `const readFile = () => require('fs/promises').readFile('package.json');`,
      '',
      { stdout: expect.stringMatching(/^init \w+ \d+$/m) },
    ],
    [
      'configuration.md',
      'NodeSDK',
      '',
      `require('callspan').withSpan('work', () => {});`,
      { spans: ['work'] },
    ],
    [
      'moving-over.md',
      'NodeSDK',
      '',
      `require('callspan').withSpan('work', () => {});`,
      { spans: ['work'] },
    ],
  ])('%s: %s', async (page, word, before, after, expected) => {
    const example = blocksOf(`docs/${page}`).find((code) => code.includes(word));
    const run = await traceApp({
      'app.js': `${before}\nvoid (/* @notrace */ async () => {\n${example}\n${after}\n})();`,
    });
    expect({ ...run, spans: outline(run.spans) }).toMatchObject({
      code: 0,
      stderr: '',
      ...expected,
    });
  });
});
