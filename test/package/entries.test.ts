import { expect, it } from 'vitest';
import manifest from '../../package.json';
import { builtName, publicEntries } from '../../scripts/entries.mjs';
import { runNode } from '../harness/app';

const subpathOf = (entry) => (entry === 'index' ? '' : `/${entry}`);

it('exports exactly the entries that are built', () => {
  const expected = Object.entries(publicEntries).map(([entry, { source, platform }]) => [
    `.${subpathOf(entry)}`,
    {
      ...(platform === 'browser' && {
        module: { types: `./dist/${entry}.d.mts`, default: `./dist/lib/${builtName(source)}.mjs` },
      }),
      import: { types: `./dist/${entry}.d.mts`, default: `./dist/${entry}.mjs` },
      default: { types: `./dist/${entry}.d.ts`, default: `./dist/${entry}.js` },
    },
  ]);
  expect(manifest.exports).toEqual({
    ...Object.fromEntries(expected),
    './package.json': './package.json',
  });
});

it.each(Object.keys(publicEntries))('gives import and require the same %s', async (entry) => {
  const script = `
    const built = require('./dist/lib/${builtName(publicEntries[entry].source)}.js');
    const required = require('callspan${subpathOf(entry)}');
    import('callspan${subpathOf(entry)}').then((imported) => {
      for (const view of [required, imported]) {
        assert.deepStrictEqual(Object.keys(view).sort(), Object.keys(built).sort());
        for (const name of Object.keys(built)) assert.strictEqual(view[name], built[name]);
      }
    });
  `;
  expect(await runNode(['--eval', script])).toMatchObject({ code: 0, stderr: '' });
});
