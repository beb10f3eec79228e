import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { root, runNode, writeApp } from '../harness/app';
import { startCollector } from '../harness/collector';
import { outline } from '../harness/spans';

const FLAG = ['--require', 'callspan/register'];
const SPANS = ['checkout', '  price'];
const START_SDK = `const sdk = new (require('callspan').NodeSDK)();
  sdk.start(); afterAll(() => sdk.shutdown());`;
const CHECKOUT = `import { checkout } from './shop';
  jest.mock('./tax', () => ({ tax() { return 1; } }));
  test('checks out', () => expect(checkout(2)).resolves.toBe(5));`;

async function runJest({ plugin, flags = [], args = ['--runInBand'], setUp = '', files }) {
  const collector = await startCollector();
  const cwd = writeApp({
    'babel.config.json': JSON.stringify({
      presets: [['@babel/preset-env', { targets: { node: 'current' } }]],
      plugins: plugin ? ['callspan/babel'] : [],
    }),
    'jest.config.json': JSON.stringify({
      setupFilesAfterEnv: ['./setup.js'],
      cacheDirectory: '<rootDir>/node_modules/.cache',
      // Installed, callspan is in node_modules, which Jest does not transform. Here it is a link.
      transformIgnorePatterns: ['/node_modules/', '/dist/'],
      testTimeout: 60_000,
    }),
    'setup.js': setUp,
    'tax.js': 'export const tax = () => 100;',
    'shop.js': `import { tax } from './tax';
      const price = (count) => count * 2;
      export const unused = (count) => count || 1;
      export async function checkout(count) { await null; return price(count) + tax(); }`,
    'a.test.js': CHECKOUT,
    ...files,
  });
  const jest = join(root, 'node_modules/jest/bin/jest.js');
  const { stderr, code } = await runNode([...flags, jest, '--no-watchman', ...args], {
    cwd,
    env: collector.env,
  });
  expect(code, stderr).toBe(0);
  return { cwd, spans: outline(collector.spans), warnings: stderr.match(/callspan: .*/g) ?? [] };
}

const WARNED = { spans: [], warnings: [expect.stringContaining('Add callspan/babel')] };
const slow = { timeout: 180_000 };

test('a NodeSDK in the sandbox gets function spans, and coverage is as without', slow, async () => {
  const args = [
    '--runInBand',
    '--coverage',
    '--coverageReporters=json-summary',
    '--collectCoverageFrom=shop.js',
  ];
  const traced = await runJest({ plugin: true, setUp: START_SDK, args });
  const plain = await runJest({ setUp: START_SDK, args });
  expect(traced).toMatchObject({ spans: SPANS, warnings: [] });
  expect(plain).toMatchObject(WARNED);
  const coverage = ({ cwd }) =>
    JSON.parse(readFileSync(join(cwd, 'coverage/coverage-summary.json'), 'utf8')).total;
  expect(coverage(traced)).toEqual(coverage(plain));
});

test(
  'captureSpans gets them too, and a test file that calls nothing is not warned',
  slow,
  async () => {
    const files = {
      'a.test.js': `import { captureSpans } from 'callspan/testing'; import { checkout } from './shop';
      test('captures', async () => {
        const { spans } = await captureSpans(() => checkout(2));
        expect(spans.map((span) => span.name)).toEqual(['price', 'tax', 'checkout']);
      });`,
      'b.test.js': `${START_SDK} test('nothing', () => {});`,
    };
    expect((await runJest({ plugin: true, files })).warnings).toEqual([]);
  },
);

test('the plain flag with the plugin gives function spans and no warning', slow, async () => {
  expect(await runJest({ plugin: true, flags: FLAG })).toMatchObject({
    spans: SPANS,
    warnings: [],
  });
});

test.for(['--runInBand', '--maxWorkers=2'])(
  'the plain flag alone warns once, with %s',
  slow,
  async (arg) => {
    const files = { 'b.test.js': CHECKOUT };
    expect(await runJest({ flags: FLAG, args: [arg], files })).toMatchObject(WARNED);
  },
);
