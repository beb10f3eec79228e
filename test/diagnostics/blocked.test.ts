import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, test } from 'vitest';
import { bin, root, runNode, traceApp, writeApp } from '../harness/app';
import { hasService, startPostgres } from '../harness/services';

// It spins for CPU time, so that it does as much work on a loaded machine. It is never traced.
const SPIN = {
  'node_modules/spin/index.js': `
    const { existsSync, readFileSync } = require('node:fs');
    const file = '/proc/thread-self/schedstat';
    const used = existsSync(file)
      ? () => parseInt(readFileSync(file, 'latin1')) / 1e6
      : () => process.cpuUsage().user / 1e3;
    module.exports = (ms) => {
      for (const end = used() + ms; used() < end; ) for (let i = 0; i < 1e4; i++);
    };`,
};

async function doctor(files, { only = 'blocked', env = {}, flags = [] } = {}) {
  const cwd = writeApp({ ...files, ...SPIN });
  const args = [bin, 'doctor', '--json', '--only', only, ...flags, Object.keys(files)[0]];
  const { stdout, stderr } = await runNode(args, { cwd, env });
  const { findings, exit } = JSON.parse(stdout);
  expect(exit.code, stderr).toBe(0);
  return findings;
}

/** Runs the detector with no SDK. `source` starts on line 2. */
async function alone(source, options = '') {
  const start = `const spin = require('spin'), found = require('callspan/diagnostics').diagnose('blocked', { onFinding() {}, ${options} }); process.on('exit', () => console.log(JSON.stringify(found.stop())));`;
  const cwd = writeApp({ 'app.js': `${start}\n${source}`, ...SPIN });
  const { stdout, stderr } = await runNode(['app.js'], { cwd });
  expect(stderr).toBe('');
  return JSON.parse(stdout);
}

const place = ({ file, line }) => `${file.split('/').at(-1)}:${line}`;
const blamed = (findings) => findings.map((it) => `${it.function} ${place(it.frames[0])}`);
const related = (finding, label) => finding.related.find((it) => it.label.includes(label)).frames;

describe('what is named', () => {
  test('the example names the function that calls pbkdf2Sync, and its twin is clean', async () => {
    const run = (name) => runNode([bin, 'doctor', '--json', `examples/doctor/${name}.js`]);
    const [buggy, fixed] = [await run('blocked'), await run('blocked.fixed')];
    const { findings } = JSON.parse(buggy.stdout);
    expect(findings).toMatchObject([{ kind: 'blocked', request: 'GET /login' }]);
    const file = join(root, 'examples/doctor/blocked.js');
    expect(findings[0].frames).toEqual([
      { function: 'hashPassword', file, line: 6 },
      { function: 'logIn', file, line: 10 },
    ]);
    expect(readFileSync(file, 'utf8').split('\n')[5]).toContain('function hashPassword');
    expect([buggy.code, fixed.code, JSON.parse(fixed.stdout).findings]).toEqual([1, 0, []]);
  });

  test('the helper that spins is named, and the function that awaits as long is not', async () => {
    const findings = await doctor({
      'app.js': `const spin = require('spin');
        function helper() { spin(200); }
        async function waiter() { await new Promise((resolve) => setTimeout(resolve, 200)); }
        function tick() { waiter(); spin(5); helper(); }
        setTimeout(tick, 7);`,
    });
    expect(blamed(findings)).toEqual(['helper app.js:2']);
    const [{ details }] = findings;
    expect(details).toMatchObject({ type: 'Timeout', callback: 'tick', delayMs: 7 });
    expect(details.selfMs).toBeGreaterThan(150);
    expect(details.durationMs).toBeGreaterThan(details.selfMs);
    expect(place(related(findings[0], 'scheduled')[0])).toBe('app.js:5');
  });

  test.each(['app.cjs', 'app.mjs'])('an async function spins after an await in %s', async (app) => {
    const findings = await doctor({
      [app]: `${app.endsWith('mjs') ? "import spin from 'spin'" : "const spin = require('spin')"};
        async function report() {
          await new Promise((resolve) => setTimeout(resolve, 1));
          spin(80);
        }
        report();`,
    });
    expect(blamed(findings)).toEqual([`report ${app}:2`]);
    expect(findings[0].details.type).toBe('PROMISE');
    expect(place(related(findings[0], 'scheduled')[0])).toBe(`${app}:3`);
  });

  test('an untraced callback is shown where it was scheduled, and repeats are counted', async () => {
    const findings = await doctor({
      'app.js': `const spin = require('spin');
        function quick() {}
        for (let i = 0; i < 3; i++) setImmediate(() => { quick(); spin(60); });`,
    });
    expect(findings.map((it) => [place(it.frames[0]), it.count])).toEqual([['app.js:3', 3]]);
  });

  test('JSON.parse counts for the function that calls it', async () => {
    const findings = await doctor({
      'app.js': `const text = '[' + '1.2345678901234567e-100,'.repeat(1e6) + '1]';
        function readBody() { return JSON.parse(text); }
        setImmediate(function handle() { readBody(); });`,
    });
    expect(blamed(findings)).toEqual(['readBody app.js:2']);
  });

  test('a hot muted function is named, with the loop that calls it', async () => {
    const findings = await doctor({
      'app.js': `function mix(n) { for (let i = 0; i < 500; i++) n = (n * 31 + i) % 1000003; return n; }
        function digest() { let n = 1; for (let i = 0; i < 1e5; i++) n = mix(n); return n; }
        setImmediate(digest);`,
    });
    expect(findings.map((it) => it.frames.map(place))).toEqual([['app.js:1', 'app.js:2']]);
  });

  test('a muted function that turns slow is named by the second time', async () => {
    const findings = await doctor({
      'app.js': `const spin = require('spin');
        function check(ms) { if (ms) spin(ms); }
        function batch() { for (let i = 0; i < 1000; i++) check(0); check(80); }
        setImmediate(() => { batch(); setTimeout(() => setImmediate(() => setImmediate(batch)), 50); });`,
    });
    expect(blamed(findings)).toContain('check app.js:2');
    for (const finding of findings.filter((it) => it.function !== 'check'))
      expect(related(finding, 'untimed').map(place)).toEqual(['app.js:2']);
  });

  test('synchronous waits are found, though they use no CPU', async () => {
    const findings = await doctor({
      'app.js': `const { execSync } = require('node:child_process');
        function shell() { execSync('sleep 1'); }
        function nap() { Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, 1000); }
        setImmediate(shell); setImmediate(nap);`,
    });
    expect(blamed(findings)).toEqual(['shell app.js:2', 'nap app.js:3']);
    expect(findings[1].message).toContain('waiting in nap');
  });

  test('the finding stands on the trace, under the function', async () => {
    const { spans } = await traceApp(
      { 'app.js': `setImmediate(function slow() { require('spin')(80); });`, ...SPIN },
      { env: { CALLSPAN_DIAGNOSE: 'blocked' } },
    );
    const named = (name) => spans.find((span) => span.name === name);
    expect(named('finding: blocked').parentId).toBe(named('slow').spanId);
  });
});

describe('without the SDK', () => {
  test('a timer is shown with its line, and its details are capped', async () => {
    const findings = await alone(`const name = 'n'.repeat(5000);
      setTimeout({ [name]() { spin(80); } }[name], 3, 'secret');`);
    expect(findings.map((it) => place(it.frames[0]))).toEqual(['app.js:3']);
    expect(findings[0].details).toEqual({
      type: 'Timeout',
      callback: 'n'.repeat(100),
      delayMs: 3,
      durationMs: expect.any(Number),
    });
  });

  test('the request is known in its handler and in what that schedules', async () => {
    const findings = await alone(`const http = require('node:http');
      const server = http.createServer((req, res) => {
        if (req.url === '/now') { spin(150); res.end(); }
        else setTimeout(() => { spin(80); res.end(); });
      });
      server.listen(0, '127.0.0.1', async () => {
        for (const path of ['/now', '/later?token=1'])
          await fetch('http://127.0.0.1:' + server.address().port + path);
        server.close().closeAllConnections();
      });`);
    expect(findings.map((it) => [it.request, place(it.frames[0])])).toEqual([
      ['GET /now', 'app.js:7'],
      ['GET /later', 'app.js:5'],
    ]);
  });

  test('a callback that ends the process is still reported, and none after stop()', async () => {
    expect(await alone('setImmediate(() => { spin(80); process.exit(); });')).toHaveLength(1);
    expect(await alone('found.stop(); setImmediate(() => spin(80));')).toEqual([]);
  });

  test('the threshold can be raised, and a bad one is refused', async () => {
    const source = 'setImmediate(() => spin(80));';
    expect(await alone(source, 'thresholdMs: 60_000')).toEqual([]);
    const env = { CALLSPAN_DIAGNOSE_BLOCKED_MS: '60000' };
    expect(await doctor({ 'app.js': `const spin = require('spin'); ${source}` }, { env })).toEqual(
      [],
    );
    const bad = `require('callspan/diagnostics').diagnose('blocked', { thresholdMs: '20' })`;
    expect((await runNode(['-e', bad])).stderr).toContain('thresholdMs must be a number');
  });
});

describe('what is not blamed', () => {
  test('many short callbacks or microtasks in a row', async () => {
    const findings = await doctor({
      'app.js': `const spin = require('spin');
        async function steps() { for (let i = 0; i < 60; i++) { await null; spin(1); } }
        setImmediate(steps);
        for (let i = 0; i < 60; i++) { setTimeout(spin, 1, 1); setImmediate(() => process.nextTick(spin, 1)); }`,
    });
    expect(findings).toEqual([]);
  });

  test('require, import and the first fetch, though work beside them is', async () => {
    const table = Array.from(
      { length: 3000 },
      (_, i) => `export function f${i}(a) { return a + ${i}; }`,
    );
    const findings = await doctor({
      'app.mjs': `import spin from 'spin'; import http from 'node:http'; import { createRequire } from 'node:module';
        function beside() { createRequire(import.meta.url)('./other.cjs'); spin(80); }
        spin(80);
        async function handle(req, res) {
          createRequire(import.meta.url)('./slow.cjs');
          await import('./slow.mjs');
          await import('./imported.cjs');
          res.end();
        }
        const server = http.createServer(handle).listen(0, '127.0.0.1', async function ask() {
          await fetch('http://127.0.0.1:' + server.address().port);
          server.close().closeAllConnections();
          setImmediate(beside);
        });`,
      'slow.cjs': `function setUp() { require('spin')(80); } setUp();`,
      'other.cjs': `require('spin')(80);`,
      'imported.cjs': `require('spin')(80);`,
      'slow.mjs': `import spin from 'spin'; function setUp() { spin(80); } setUp();\n${table.join('\n')}`,
    });
    expect(blamed(findings)).toEqual(['beside app.mjs:2']);
  });

  test("span processors, and the other detectors' stack captures", async () => {
    const findings = await doctor(
      {
        'app.js': `const spin = require('spin'), done = async () => {};
          const slow = { onStart() {}, onEnd() { spin(80); }, forceFlush: done, shutdown: done };
          const { NodeSDK, withSpan } = require('callspan');
          new NodeSDK({ spanProcessors: [slow] }).start();
          setImmediate(() => withSpan('quick', () => {}));
          setImmediate(async () => { await Promise.all(Array.from({ length: 250 }, () => Promise.resolve())); });`,
      },
      { only: 'all' },
    );
    expect(findings).toEqual([]);
  });

  test('a pause of the garbage collector', async () => {
    const findings = await doctor(
      {
        'app.js': `globalThis.kept = Array.from({ length: 2e6 }, (_, i) => ({ i, next: [i] }));
          setImmediate(function collect() { gc(); });
          setTimeout(() => setTimeout(() => {}, 50), 50);`,
      },
      { flags: ['--expose-gc'] },
    );
    expect(findings).toEqual([]);
  });
});

describe('correct apps under concurrent load, with all detectors', () => {
  const load = `
    async function client(port) {
      for (let i = 0; i < 10; i++) {
        const options = { method: 'POST', headers: { 'content-type': 'application/json' }, body: '{"n":1}' };
        const response = await fetch('http://127.0.0.1:' + port + '/orders/' + i, options);
        if ((await response.json()).id !== String(i)) process.exit(3);
      }
    }
    async function drive(server) {
      // On a starved machine a connection can idle out just as it is used again.
      server.keepAliveTimeout = 0;
      const clients = [];
      for (let i = 0; i < 20; i++) { clients.push(client(server.address().port)); await sleep(1); }
      await Promise.all(clients);
      server.close().closeAllConnections();
      await globalThis.pool?.end();
    }
    const { setTimeout: sleep } = require('node:timers/promises');
    async function find(id) {
      if (globalThis.pool) return (await pool.query('select $1::text as id', [id])).rows[0];
      await sleep(2);
      return { id };
    }`;
  const apps = {
    express: `const express = require('express'), app = express().use(express.json());
      app.post('/orders/:id', async (req, res) => { res.json(await find(req.params.id)); });
      const server = app.listen(0, '127.0.0.1', () => void drive(server));`,
    fastify: `const app = require('fastify')();
      const shape = { type: 'object', properties: { id: { type: 'string' }, n: { type: 'number' } } };
      app.post('/orders/:id', { schema: { body: shape, response: { 200: shape } } }, (req) => find(req.params.id));
      app.listen({ port: 0, host: '127.0.0.1' }, () => void drive(app.server));`,
    koa: `const app = new (require('koa'))();
      app.use(async (ctx) => { ctx.body = await find(ctx.path.split('/')[2]); });
      const server = app.listen(0, '127.0.0.1', () => void drive(server));`,
  };

  test.each(Object.keys(apps))('%s', async (name) => {
    expect(await doctor({ 'app.js': load + apps[name] }, { only: 'all' })).toEqual([]);
  });

  test.skipIf(!hasService('PostgreSQL'))('express with pg', async ({ onTestFinished }) => {
    const postgres = await startPostgres();
    onTestFinished(postgres.stop);
    const pool = `globalThis.pool = new (require('pg').Pool)({ connectionString: '${postgres.url}' });`;
    expect(await doctor({ 'app.js': pool + load + apps.express }, { only: 'all' })).toEqual([]);
  });
});
