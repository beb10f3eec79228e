import { afterAll, beforeAll, describe, expect, test } from 'vitest';
import { traceApp } from '../harness/app';
import { hasService, startPostgres } from '../harness/services';

const lineOf = (source, text) => source.split('\n').findIndex((line) => line.includes(text)) + 1;

/** `load(server, paths)` sends each path `rounds` times over 8 kept-alive connections. */
const PRELUDE = `
const http = require('node:http');
const fs = require('node:fs');
const { diagnose, assertContext, requestCheckpoint } = require('callspan/diagnostics');
const breaks = diagnose('breaks', { onFinding() {} });
const BIG = 'x'.repeat(100_000);
async function load(server, paths, rounds) {
  if (!server.listening) await require('node:events').once(server, 'listening');
  const agent = new http.Agent({ keepAlive: true, maxSockets: 8 });
  const send = (path) => new Promise((resolve) => {
    const method = path === '/body' ? 'POST' : 'GET';
    const headers = { 'accept-encoding': 'gzip', 'content-type': 'application/json' };
    const req = http.request({ host: '127.0.0.1', port: server.address().port, agent, method, path, headers });
    req.on('response', (res) => {
      if (path === '/abort') req.destroy();
      res.on('error', () => {}).resume().on('close', () => resolve(path + ' ' + res.statusCode));
    });
    req.end(method === 'POST' ? JSON.stringify({ text: BIG.slice(20_000) }) : undefined);
  });
  const answers = await Promise.all(Array(rounds).fill(paths).flat().map(send));
  process.on('exit', () => console.log(JSON.stringify({ answers: [...new Set(answers)], findings: breaks.findings })));
  agent.destroy();
  server.close();
}
function endAfterAbort(res) {
  res.writeHead(200).flushHeaders();
  res.on('close', () => setTimeout(() => res.end(), 1));
}
`;

async function run(body, options) {
  const source = PRELUDE + body;
  const { stdout, stderr, spans } = await traceApp({ 'app.js': source }, options);
  expect(stderr).toBe('');
  return { ...JSON.parse(stdout), spans, source };
}

const SAMPLERS = ['always_on', 'always_off'];
const sampled = (sampler, env) => ({ env: { OTEL_TRACES_SAMPLER: sampler, ...env } });

/** Each serves every path with `handle(request, reply)`. */
const SERVERS = {
  http: `const server = http.createServer((req, res) => handle(req, () => res.end('ok'))).listen(0, '127.0.0.1');`,
  express: `const server = require('express')().use((req, res) => handle(req, () => res.json({}))).listen(0, '127.0.0.1');`,
  'express with compression': `const server = require('express')().use(require('compression')())
    .use((req, res) => handle(req, () => res.send(BIG))).listen(0, '127.0.0.1');`,
  fastify: `const app = require('fastify')().get('/*', (request, reply) => { handle(request, () => reply.send({})); });
    void app.listen({ port: 0, host: '127.0.0.1' });
    const { server } = app;`,
  koa: `const server = new (require('koa'))().use((ctx) => { ctx.respond = false; ctx.status = 200; handle(ctx, () => ctx.res.end()); }).listen(0, '127.0.0.1');`,
};

const BATCH = `
const waiting = [];
function batch(callback) {
  if (waiting.push(callback) === 2) setImmediate(() => { for (const next of waiting) next(); });
}
function handle(request, reply) {
  assertContext(requestCheckpoint(request));
  batch(() => { // here
    reply();
  });
}
`;
const BOTH = `\nvoid load(server, ['/a', '/b'], 1);`;

describe("a response that is ended in another request's context", () => {
  test.each(Object.keys(SERVERS))('is reported on its own trace, through %s', async (name) => {
    const { findings, spans, source } = await run(BATCH + SERVERS[name] + BOTH);
    expect(findings).toMatchObject([{ count: 1, frames: [{ line: lineOf(source, '// here') }] }]);
    const [{ request, details, traceId }] = findings;
    expect([request, details.otherRequest].sort()).toEqual(['GET /a', 'GET /b']);
    const traceOf = (text) =>
      spans.find((span) => `GET ${span.attributes['url.path']}` === text).traceId;
    expect([traceId, details.otherTraceId]).toEqual([request, details.otherRequest].map(traceOf));
    expect(spans.filter((span) => span.name === 'finding: breaks')).toMatchObject([{ traceId }]);
  });

  test.each([
    ['when it is not sampled', sampled('always_off')],
    ['without the SDK', { flags: [] }],
  ])('is reported %s', async (_, options) => {
    const { findings, source } = await run(BATCH + SERVERS.express + BOTH, options);
    expect(findings).toMatchObject([{ count: 1, frames: [{ line: lineOf(source, '// here') }] }]);
    expect(findings[0].message).toMatch(/^GET \/[ab] .* another request, GET \/[ab]$/);
  });
});

test('a response that is ended outside any request has lost its context', async () => {
  const { findings, source } = await run(`
    const waiting = [];
    setInterval(() => waiting.shift()?.(), 1).unref();
    function handle(request, reply) {
      waiting.push(() => reply()); // here
    }
    ${SERVERS.express}${BOTH}`);
  expect(findings).toMatchObject([
    { count: 2, details: { type: 'lost' }, frames: [{ line: lineOf(source, '// here') }] },
  ]);
});

test('nothing is reported after the detector has stopped', async () => {
  const stopping = BATCH.replace('setImmediate(', 'breaks.stop(), setImmediate(').replace(
    'if (waiting.push(callback) === 2)',
    'if (waiting.push(callback) < 2) return;',
  );
  const { findings, answers } = await run(stopping + SERVERS.http + BOTH);
  expect([findings, answers]).toEqual([[], ['/a 200', '/b 200']]);
});

const PATHS = ['/json', '/body', '/stream', '/abort', '/absent'];
const ANSWERS = ['/json 200', '/body 200', '/stream 200', '/abort 200', '/absent 404'];
const CORRECT = {
  express: `const express = require('express');
    const server = express().use(require('compression')(), express.json())
      .get('/json', async (req, res) => { await fs.promises.stat(__filename); res.json({ BIG }); })
      .post('/body', (req, res) => res.json(req.body))
      .get('/stream', (req, res) => res.sendFile(__filename, { dotfiles: 'allow' }))
      .get('/abort', (req, res) => endAfterAbort(res))
      .listen(0, '127.0.0.1');`,
  fastify: `const app = require('fastify')()
      .addHook('onSend', async (request, reply, payload) => payload)
      .get('/json', async () => ({ BIG }))
      .post('/body', (request, reply) => { setTimeout(() => reply.send(request.body), 1); })
      .get('/stream', async () => fs.createReadStream(__filename, { highWaterMark: 500 }))
      .get('/abort', (request, reply) => { endAfterAbort(reply.hijack().raw); });
    void app.listen({ port: 0, host: '127.0.0.1' });
    const { server } = app;`,
  koa: `const server = new (require('koa'))().use(require('@koa/bodyparser').bodyParser()).use(async (ctx) => {
      if (ctx.path === '/json') ctx.body = { BIG };
      if (ctx.path === '/body') ctx.body = ctx.request.body;
      if (ctx.path === '/stream') ctx.body = fs.createReadStream(__filename).pipe(require('node:zlib').createGzip());
      if (ctx.path === '/abort') { ctx.respond = false; endAfterAbort(ctx.res); }
    }).listen(0, '127.0.0.1');`,
};

describe.each(Object.keys(CORRECT))('a correct %s app under load', (name) => {
  test.each([
    ...SAMPLERS.map((sampler) => [`with the sampler ${sampler}`, sampled(sampler)]),
    ['without the SDK', { flags: [] }],
  ])('has no finding %s', async (_, options) => {
    const body = `${CORRECT[name]}\nvoid load(server, ${JSON.stringify(PATHS)}, 20);`;
    const { findings, answers } = await run(body, options);
    expect([findings, answers]).toEqual([[], ANSWERS]);
  });
});

test.each(SAMPLERS)('what callspan repairs is not reported (%s)', async (sampler) => {
  const paths = ['/listener', '/queue', '/pool', '/bluebird', '/bind'];
  const { findings, answers } = await run(
    `const bus = new (require('node:events'))().setMaxListeners(0);
    const queue = require('async').queue((task, done) => setTimeout(done, 1), 1);
    const pool = require('callspan').bindPool(new (require('../../../examples/pool/pool.cjs'))([{}]));
    const waiting = [];
    setInterval(() => { bus.emit('tick'); waiting.shift()?.(); }, 2).unref();
    const ways = {
      '/listener': (done) => bus.once('tick', done),
      '/queue': (done) => queue.push({}, done),
      '/pool': (done) => pool.acquire((it) => setTimeout(() => { done(); pool.release(it); }, 1)),
      '/bluebird': (done) => new (require('bluebird'))((resolve) => waiting.push(resolve)).then(done),
      '/bind': (done) => waiting.push(require('callspan').bind(done)),
    };
    function handle(req, reply) {
      const start = require('callspan/diagnostics').checkpoint();
      ways[req.url](() => { assertContext(start); assertContext(requestCheckpoint(req)); reply(); });
    }
    ${SERVERS.http}
    void load(server, ${JSON.stringify(paths)}, 10);`,
    sampled(sampler),
  );
  expect([findings, answers]).toEqual([[], paths.map((path) => `${path} 200`)]);
});

describe.skipIf(!hasService('PostgreSQL'))('a correct pg app under load', () => {
  let postgres;
  beforeAll(async () => void (postgres = await startPostgres()), 60_000);
  afterAll(() => postgres?.stop());

  test.each(SAMPLERS)('has no finding (%s)', async (sampler) => {
    const paths = ['/promise', '/callback', '/connect'];
    const { findings, answers } = await run(
      `const pool = new (require('pg').Pool)({ connectionString: process.env.POSTGRES_URL, max: 2 });
      const server = require('express')()
        .get('/promise', async (req, res) => res.json((await pool.query('select 1')).rows))
        .get('/callback', (req, res) => pool.query('select 1', (error, { rows }) => res.json(rows)))
        .get('/connect', (req, res) => pool.connect((error, client, release) =>
          client.query('select 1', (error, { rows }) => { release(); res.json(rows); })))
        .listen(0, '127.0.0.1');
      void load(server, ${JSON.stringify(paths)}, 30).then(() => pool.end());`,
      sampled(sampler, { POSTGRES_URL: postgres.url }),
    );
    expect([findings, answers]).toEqual([[], paths.map((path) => `${path} 200`)]);
  });
});
