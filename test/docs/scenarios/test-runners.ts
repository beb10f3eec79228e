import { expect } from 'vitest';
import { command, example, inline } from '../pages';
import { cart } from './builds';

const JEST = 'npx jest --runInBand --cacheDirectory .cache --setupFilesAfterEnv ./setup.js';
const passed = (count) => expect.stringMatching(new RegExp(`Tests: +${count} passed`));

/** A test of each runner that leaves a timer behind. Its file's last hook clears that. */
const leaking = (test, after) => `let timer;
  function startPolling() { timer = setInterval(() => {}, 1000); }
  ${test}('polls', () => { startPolling(); });
  ${after}(() => clearInterval(timer));`;
const LEAK = expect.stringMatching(/this test left open\s+interval of 1000 ms[^]*at startPolling/);

const capturing = (runner, head) => ({
  files: {
    'test/cart.js': `${head} function checkout() {}
      it('captures', async () => {
        const { spans } = await require('callspan/testing').captureSpans(() => checkout());
        console.log('captured', spans.map((span) => span.name).join());
      });`,
  },
  commands: [command('testing', runner)],
  promises: { stdout: expect.stringContaining('captured checkout\n'), spans: [] },
});

export const testRunners = {
  'testing.md: Mocha captures function spans, and exports none': capturing('mocha', ''),
  'testing.md: node:test captures function spans, and exports none': capturing(
    '--test',
    `const { it } = require('node:test');`,
  ),
  'babel.md: under Jest, the plugin and a NodeSDK export the spans of TypeScript': {
    files: {
      'babel.config.js': example('babel', 'preset-typescript'),
      'setup.js': example('babel', 'shop-tests'),
      'cart.ts': cart.replaceAll('(items) {', '(items: number[]) {'),
      'cart.test.js': `import { checkout } from './cart'; test('totals', () => checkout([]));`,
    },
    commands: [JEST],
    promises: { stderr: passed(1), spans: ['checkout', '  total'] },
  },
  'bundlers.md: under Vitest, the plugin and a NodeSDK export the spans of src': {
    files: {
      'vitest.config.mjs': example('bundlers', '// vitest.config.mjs'),
      'tracing.js': example('bundlers', 'forceFlush'),
      'src/cart.js': cart,
      'cart.test.js': `import { test } from 'vitest';
        import { checkout } from './src/cart.js';
        test('totals', async function outsideSrc() { await checkout([]); });`,
    },
    commands: ['npx vitest run'],
    promises: { spans: ['checkout', '  total'] },
  },
  'testing.md: under Jest, spans are captured, and the options excuse a leak and a floating promise':
    {
      files: {
        'setup.js': example('testing', 'setUpJest'),
        'ioredis.js': 'module.exports = () => setInterval(() => {}, 1000);',
        'cart.test.js': `const cart = [], checkout = () => require('callspan').withSpan('charge card', () => {});
        ${example('testing', 'captureSpans')}
        let timer;
        async function save() {}
        test('is excused', () => { timer = require('./ioredis')(); save(); });
        ${leaking('test', 'afterAll').replaceAll('timer', 'poller')}
        afterAll(() => clearInterval(timer));`,
      },
      commands: [JEST],
      promises: { code: 1, stderr: LEAK },
      check: ({ stderr }) => expect(stderr).toMatch(/Tests: +1 failed, 2 passed/),
    },
  'testing.md: Vitest fails the test that leaks': {
    files: {
      'vitest.config.mjs': `export default { test: { globals: true, setupFiles: ['setup.mjs'] } };`,
      'setup.mjs': `import { setUpVitest } from 'callspan/testing'; ${inline('testing', 'setUpVitest')}`,
      'poll.test.js': leaking('test', 'afterAll'),
    },
    commands: ['npx vitest run'],
    promises: { code: 1, stderr: LEAK },
  },
  'testing.md: Mocha fails the test that leaks': {
    files: {
      'setup.js': `const { setUpMocha } = require('callspan/testing'); ${inline('testing', 'setUpMocha')}`,
      'test/poll.js': leaking('it', 'after'),
    },
    commands: [inline('testing', 'mocha --require')],
    promises: { code: 1, stdout: LEAK },
  },
  'testing.md: node:test fails the test that leaks': {
    files: {
      'setup.mjs': `import { setUpNodeTest } from 'callspan/testing'; ${inline('testing', 'setUpNodeTest')}`,
      // Node 20 runs a file's last hook only once nothing keeps the process alive.
      'poll.test.js': `const { after, describe, it } = require('node:test');
        describe('polling', () => { ${leaking('it', 'after')} });`,
    },
    commands: [inline('testing', 'node --test')],
    promises: { code: 1, stdout: LEAK },
  },
};
