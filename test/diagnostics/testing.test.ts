import { join } from 'node:path';
import { expect, it } from 'vitest';
import { root, runNode, writeApp } from '../harness/app';

const program = (path) => join(root, 'node_modules', path);

/** The same tests for every runner. Each runner supplies the first line, and the last. */
const suite = (head, tail) => `${head}
const save = async () => 1;
const sleep = (ms) => new Promise((resolve) => setTimeout(resolve, ms));
let shared, url, stray, perTest, late, pool;
afterEach(() => clearInterval(perTest)); afterAll(() => { clearTimeout(late); return pool?.drain().then(() => pool.clear()); });
describe('suite', () => {
  it('leaks', () => { stray = [setInterval(() => {}, 1000)]; });
  it('floats', async () => { save(); await sleep(1); });
  it('leaks a server', async () => { const it = http.createServer(); stray.push(it); await once(it.listen(0, '127.0.0.1'), 'listening'); });
  beforeAll(async () => {
    shared = http.createServer((q, s) => { if (q.url === '/leak') stray.push(setInterval(() => {}, 999)); s.end('ok'); });
    await once(shared.listen(0, '127.0.0.1'), 'listening');
    url = 'http://127.0.0.1:' + shared.address().port;
  });
  afterAll(() => { shared.close(); shared.closeAllConnections(); for (const it of stray) it.close(); });
  it('leaks in a shared server', async () => { await (await fetch(url + '/leak')).text(); });
  it('ok: awaits', async () => { await save(); await sleep(5); void save(); save().catch(() => {}); await Promise.all([save(), save()]); });
  it('ok: returns', () => save().then(() => {}));
  it('ok: uses the shared server', async () => { assert.equal(await (await fetch(url)).text(), 'ok'); });
  it('ok: is cleaned up by afterEach', () => { perTest = setInterval(() => {}, 1000); });
  it('ok: closes its server', async () => { const it = http.createServer(); await once(it.listen(0, '127.0.0.1'), 'listening'); it.close(); });
  it('ok: grows a pool', async () => { pool = pools.createPool({ create: async () => setInterval(() => {}, 50), destroy: async (it) => clearInterval(it) }); await pool.use(save); });
  it('ok: captures spans', async () => {
    const [{ result, spans }, other] = await Promise.all([
      captureSpans(() => withSpan('outer', async () => { await sleep(5); api.trace.getTracer('t').startSpan('inner').end(); return 7; })),
      captureSpans(async () => { await once((await once(http.get(url), 'response'))[0].resume(), 'close'); }),
    ]);
    assert.equal(result + ' ' + spans.map((it) => it.name), '7 inner,outer');
    assert.equal(spans[0].parentSpanContext.spanId, spans[1].spanContext().spanId);
    assert.equal(other.spans.map((it) => it.name).join(), 'GET,GET');
  });
});
${tail}`;

const REQUIRES = `const http = require('node:http'), pools = require('generic-pool'), assert = require('node:assert'), { once } = require('node:events'), api = require('@opentelemetry/api'), { withSpan } = require('callspan'), { captureSpans } = require('callspan/testing');`;
const IMPORTS = `import http from 'node:http'; import pools from 'generic-pool'; import assert from 'node:assert'; import { once } from 'node:events'; import * as api from '@opentelemetry/api'; import { withSpan } from 'callspan'; import { captureSpans } from 'callspan/testing';`;
const concurrent = (it) => `
  ${it}('leaks concurrently', async () => { await sleep(5); late = setTimeout(() => {}, 60000); await sleep(20); });
  ${it}('ok: runs beside it', async () => { await sleep(15); });
  ${it}('ok: runs longer', async () => { await sleep(200); });`;
const fakeTimers = (mocker) => `
  it('ok: fakes timers', () => { ${mocker}.useFakeTimers(); setInterval(() => {}, 10); ${mocker}.advanceTimersByTime(50); });
  it('ok: expects', async () => { ${mocker}.useRealTimers(); await expect(save()).resolves.toBe(1); });`;

function fromJestFormat({ stdout }) {
  return JSON.parse(stdout)
    .testResults.flatMap((file) => file.assertionResults)
    .map(({ title, failureMessages }) => [title, failureMessages.join()]);
}

const RUNNERS = {
  vitest: {
    files: {
      'vitest.config.mjs': `export default { test: { globals: true, setupFiles: ['setup.mjs'], server: { deps: { external: [/dist/] } } } };`,
      'setup.mjs': `import { setUpVitest } from 'callspan/testing'; setUpVitest(await import('vitest'));`,
      'a.test.ts': suite(IMPORTS, concurrent('it.concurrent') + fakeTimers('vi')),
    },
    args: [program('vitest/vitest.mjs'), 'run', '--reporter=json', '--testTimeout=30000'],
    outcomes: fromJestFormat,
  },
  jest: {
    files: {
      // Installed, callspan is in node_modules, which Jest does not transform. Here it is a link.
      'jest.config.js': `module.exports = { setupFilesAfterEnv: ['./setup.js'], transformIgnorePatterns: ['/node_modules/', '/dist/'], testTimeout: 30000 };`,
      'setup.js': `require('callspan/testing').setUpJest();`,
      'a.test.js': suite(REQUIRES, concurrent('it.concurrent') + fakeTimers('jest')),
      'b.test.js': suite(REQUIRES, `it('ok: calls back', (done) => { setTimeout(done, 5); });`),
    },
    args: [program('jest/bin/jest.js'), '--json', '--runInBand', '--no-watchman'],
    outcomes: fromJestFormat,
  },
  mocha: {
    files: {
      'setup.js': `exports.mochaHooks = require('callspan/testing').setUpMocha();`,
      'a.test.js': suite(
        `${REQUIRES} const beforeAll = before, afterAll = after;`,
        `it('ok: calls back', function (done) { this.timeout(40000); setTimeout(done, 5); });`,
      ),
    },
    args: [
      program('mocha/bin/mocha.js'),
      '-r',
      './setup.js',
      '-R',
      'json',
      '-t',
      '30000',
      'a.test.js',
    ],
    outcomes({ stdout }) {
      const { tests, failures } = JSON.parse(stdout);
      return tests.map(({ title }) => [
        title,
        failures.find((it) => it.title === title)?.err.message ?? '',
      ]);
    },
  },
  'node:test': {
    files: {
      'setup.mjs': `import { setUpNodeTest } from 'callspan/testing'; setUpNodeTest();`,
      'report.mjs': `export default async function* (events) { for await (const { type, data } of events) if (/pass|fail/.test(type) && data.details.type !== 'suite') yield JSON.stringify([data.name, data.details.error?.cause?.message ?? data.details.error?.message ?? '']) + '\\n'; }`,
      'a.test.mjs': suite(
        `${IMPORTS} import { describe, it, afterEach, before as beforeAll, after as afterAll } from 'node:test';`,
        `describe('together', { concurrency: true, timeout: 30000 }, () => { ${concurrent('it')} });
        it('ok: fakes timers', (t) => { t.mock.timers.enable(); setInterval(() => {}, 10); });
        it('ok: cleans up in t.after', { timeout: 30000 }, (t) => { const it = setInterval(() => {}, 10); t.after(() => clearInterval(it)); });
        it('ok: has a subtest', async (t) => { const it = setInterval(() => {}, 10); await t.test('ok: subtest', () => sleep(1)); clearInterval(it); });
        it('ok: calls back', (t, done) => { setTimeout(done, 5); });`,
      ),
    },
    args: [
      '--disable-warning=ExperimentalWarning',
      '--test',
      '--import',
      './setup.mjs',
      '--test-reporter',
      './report.mjs',
      'a.test.mjs',
    ],
    outcomes: ({ stdout }) =>
      stdout
        .trim()
        .split('\n')
        .map((line) => JSON.parse(line)),
  },
};

it.each(Object.keys(RUNNERS))(
  '%s fails just the tests that leak or float a promise',
  async (name) => {
    const { files, args, outcomes } = RUNNERS[name];
    const result = await runNode(args, { cwd: writeApp(files) });
    expect(result.stdout, result.stderr).not.toBe('');
    const all = outcomes(result);
    const correct = all.filter(([title]) => title.startsWith('ok:'));
    expect(correct.filter(([, error]) => error)).toEqual([]);
    expect(correct.length, result.stdout).toBeGreaterThan(6);
    expect(Object.fromEntries(all.filter((it) => !correct.includes(it)))).toEqual({
      leaks: expect.stringMatching(/left open\n {2}interval of 1000 ms\n.*\.test\.\w+:7\b/),
      floats: expect.stringMatching(/the promise from save.* is neither.*\n.*\.test\.\w+:8\b/),
      'leaks a server': expect.stringMatching(/server on port \d+\n.*\.test\.\w+:9\b/),
      'leaks in a shared server': expect.stringMatching(/interval of 999 ms\n.*\.test\.\w+:11\b/),
      ...(name !== 'mocha' && {
        'leaks concurrently': expect.stringMatching(/timeout of 60000 ms/),
      }),
    });
    expect(result.code).toBeGreaterThan(0);
    expect(result.stderr).not.toMatch(/^callspan:|\[callspan\]/m);
  },
);

it('captures function spans under callspan/register', async () => {
  const cwd = writeApp({
    'app.js': `const { captureSpans } = require('callspan/testing');
      function price() {}
      async function checkout() { price(); }
      (async function test() { console.log((await captureSpans(checkout)).spans.map((it) => it.name).join()); })();`,
  });
  const env = { OTEL_TRACES_EXPORTER: 'none' };
  const result = await runNode(['--require', 'callspan/register', 'app.js'], { cwd, env });
  expect(result).toMatchObject({ stdout: 'price,checkout\n', stderr: '' });
});

it.each([
  ['setUpJest()', /found no Jest/],
  ['setUpVitest()', /Vitest 4\.1 or later/],
  ['setUpMocha({ leaks: { ignore: 1 } })', /ignore must be an array/],
])('refuses %s with a clear message', async (call, message) => {
  const { stderr } = await runNode(['--eval', `require('callspan/testing').${call}`]);
  expect(stderr).toMatch(message);
});
