import { join } from 'node:path';
import { afterAll, beforeAll, describe, expect, it, vi } from 'vitest';
import { bin, root, runNode, startNode, traceApp, writeApp } from '../harness/app';
import { hasService, startPostgres } from '../harness/services';

const REGISTER = ['--require', 'callspan/register'];
const ENV = { CALLSPAN_DIAGNOSE: 'leaks', CALLSPAN_DIAGNOSE_LEAKS_MS: '200' };
const HEAD = `const net = require('net'), http = require('http'), fs = require('fs'), { once } = require('events'), cp = require('child_process'), { Worker } = require('worker_threads'), sleep = require('timers/promises').setTimeout;`;

function start(source, env) {
  const cwd = writeApp({ 'app.js': HEAD + source });
  return startNode([...REGISTER, 'app.js'], {
    cwd,
    env: { ...ENV, OTEL_TRACES_EXPORTER: 'none', ...env },
  });
}
const untilStderr = (app, pattern) =>
  vi.waitFor(() => expect(app.output.stderr).toMatch(pattern), { timeout: 30_000 });

describe('a script that has finished', () => {
  it('gets a finding from doctor at the line of the example', async () => {
    const app = startNode([bin, 'doctor', '--json', 'examples/doctor/leaks.js']);
    await untilStderr(app, /callspan leaks:/);
    app.child.kill('SIGTERM');
    const { findings } = JSON.parse((await app.ended).stdout);
    expect(findings).toMatchObject([{ kind: 'leaks', function: 'importOrders', count: 1 }]);
    expect(findings[0].frames[0]).toMatchObject({
      file: join(root, 'examples/doctor/leaks.js'),
      line: 7,
    });
    expect(findings[0].traceId).toMatch(/^[\da-f]{32}$/);
  });

  it('gets none once the example is fixed', async () => {
    const { code, stderr } = await runNode([bin, 'doctor', 'examples/doctor/leaks.fixed.js']);
    expect({ code, stderr }).toEqual({ code: 0, stderr: '\ncallspan doctor: no findings\n' });
  });

  it.each([
    ['child process', `cp.spawn('cat');`],
    ['watcher', `fs.watch('.');`],
    ['worker', `new Worker('setInterval(() => {}, 1000)', { eval: true });`],
    [
      'timeout',
      `Promise.race([sleep(1), new Promise((resolve) => setTimeout(resolve, 60000))]).then(() => {});`,
    ],
    [
      'socket',
      `const s = net.createServer((it) => it.unref()).listen(0, '127.0.0.1', () => net.connect(s.unref().address().port, '127.0.0.1'));`,
    ],
    [
      'interval',
      `setInterval(() => {}, 50); const s = http.createServer().listen(0, '127.0.0.1', () => s.close());`,
    ],
  ])('is told of the %s that holds it open', async (what, line) => {
    const app = start(`\n${line}`);
    await untilStderr(app, new RegExp(`has finished, but this ${what}.*\n.*app\\.js:2`));
  });

  it('gets the finding on Ctrl-C, however soon that comes', async () => {
    const app = start(`\nsetInterval(() => console.log('idle'), 50);`, {
      CALLSPAN_DIAGNOSE_LEAKS_MS: '600000',
    });
    await app.waitFor(/idle/);
    app.child.kill('SIGINT');
    const { stderr, signal } = await app.ended;
    expect(stderr).toMatch(/interval of 50 ms keeps it alive\n.*app\.js:2/);
    expect(signal).toBe('SIGINT');
  });

  it.each([
    [
      'awaits',
      `(async () => { await once(cp.spawn('sleep', ['1']).stdout.resume(), 'end'); clearInterval(t); })();`,
    ],
    ['waits for a child', `cp.exec('sleep 1', () => clearInterval(t));`],
    [
      'waits for a worker',
      `new Worker('setTimeout(() => {}, 1000)', { eval: true }).on('exit', () => clearInterval(t));`,
    ],
    ['has a timeout to come', `setTimeout(() => clearInterval(t), 1000);`],
    [
      'computes',
      `for (const end = Date.now() + 600; Date.now() < end; ); setTimeout(() => clearInterval(t), 1);`,
    ],
    ['exits', `process.exit();`],
  ])('is not one that %s', async (_, line) => {
    const { stderr, code } = await start(`const t = setInterval(() => {}, 50); ${line}`).ended;
    expect({ stderr, code }).toEqual({ stderr: '', code: 0 });
  });
});

describe('a resource that each request leaves behind', () => {
  it.each([
    ['interval', `setInterval(() => {}, 1000); res.end();`],
    ['interval', `setInterval(() => {}, 1000); res.write('cut off', () => res.destroy());`],
    ['watcher', `fs.watch('.'); res.end();`],
    ['socket', `net.connect(db.address().port, '127.0.0.1', () => res.end());`],
  ])('gets a finding on the trace of each: %s, by %s', async (what, line) => {
    const source = `${HEAD}
      const db = net.createServer().listen(0, '127.0.0.1');
      const server = http.createServer(function handle(req, res) {
        ${line}
      }).listen(0, '127.0.0.1', async () => {
        for (let i = 0; i < 5; i++) await fetch('http://127.0.0.1:' + server.address().port + '/n?' + i, { headers: { connection: 'close' } }).then((it) => it.text()).catch(() => {});
        await sleep(1000);
        process.exit();
      });`;
    const { spans, stderr } = await traceApp({ 'app.js': source }, { env: ENV });
    expect(stderr).toMatch(
      new RegExp(`request after request leaves this ${what}.*\n.*app\\.js:4[^]*during GET /n\\?0`),
    );
    const byId = new Map(spans.map((span) => [span.spanId, span]));
    const queryOf = (span) => span.attributes['url.query'] ?? queryOf(byId.get(span.parentId));
    const findings = spans.filter((span) => span.name === 'finding: leaks');
    expect(findings.map(queryOf).sort()).toEqual(['0', '1', '2', '3', '4']);
  });
});

describe('a correct server under concurrent load', () => {
  const hasPostgres = hasService('PostgreSQL');
  let postgres;
  beforeAll(async () => void (postgres = hasPostgres ? await startPostgres() : undefined));
  afterAll(() => postgres?.stop());

  const SERVERS = {
    express: `const server = require('express')().get('/', async (q, s) => s.send(await work())).listen(0, '127.0.0.1'); await once(server, 'listening');`,
    koa: `const server = new (require('koa'))().use(async (c) => { c.body = await work(); }).listen(0, '127.0.0.1'); await once(server, 'listening');`,
    fastify: `const app = require('fastify')().get('/', work), { server } = app; await app.listen({ port: 0, host: '127.0.0.1' });`,
  };
  const ENDINGS = {
    closing: `clearInterval(metrics); server.close(); backend.close(); idle.forEach((it) => it.destroy()); agent.destroy(); await pool?.end();`,
    'process.exit()': `process.exit();`,
    'Ctrl-C': `console.log('loaded');`,
  };
  const cases = Object.keys(SERVERS).flatMap((name) =>
    Object.keys(ENDINGS).map((ending) => [name, ending]),
  );

  it.each(cases)('gets no finding: %s, ended by %s', async (name, ending) => {
    const app = start(
      `(async () => {
        const metrics = setInterval(() => {}, 100);
        const pool = process.env.POSTGRES_URL ? new (require('pg').Pool)({ connectionString: process.env.POSTGRES_URL }) : undefined;
        const backend = http.createServer((q, s) => s.end('ok')).listen(0, '127.0.0.1');
        await once(backend, 'listening');
        const { port } = backend.address(), agent = new http.Agent({ keepAlive: true }), idle = [];
        async function work() {
          const beat = setInterval(() => {}, 10);
          await pool?.query('select pg_sleep(0.005)');
          await (await fetch('http://127.0.0.1:' + port)).text();
          await once((await once(http.get({ host: '127.0.0.1', port, agent }), 'response'))[0].resume(), 'end');
          const socket = idle.pop() ?? net.connect(port, '127.0.0.1');
          socket.write('GET / HTTP/1.1\\r\\nHost: a\\r\\n\\r\\n');
          await once(socket, 'data');
          idle.push(socket);
          clearInterval(beat);
          return 'ok';
        }
        ${SERVERS[name]}
        const get = async () => require('assert').equal(await (await fetch('http://127.0.0.1:' + server.address().port)).text(), 'ok');
        for (const clients of [5, 20]) {
          await Promise.all(Array.from({ length: clients }, async () => { await get(); await get(); }));
          await sleep(500);
        }
        ${ENDINGS[ending]}
      })();`,
      { POSTGRES_URL: postgres?.url ?? '' },
    );
    if (ending === 'Ctrl-C') await app.waitFor(/loaded/).then(() => app.child.kill('SIGINT'));
    const { stderr, code, signal } = await app.ended;
    expect({ stderr, end: code ?? signal }).toEqual({
      stderr: '',
      end: ending === 'Ctrl-C' ? 'SIGINT' : 0,
    });
  });
});
