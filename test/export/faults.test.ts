import { createServer as createHttp2Server } from 'node:http2';
import { createRequire } from 'node:module';
import { describe, expect, onTestFinished, test } from 'vitest';
import { runNode, startNode, traceApp, writeApp } from '../harness/app';
import { startCollector } from '../harness/collector';
import { decodeSpans } from '../harness/otlp';
import { spanNamed } from '../harness/spans';

const { ExportTraceServiceResponse } = createRequire(import.meta.url)(
  'otlp-schema/build/src/generated/root.js',
).opentelemetry.proto.collector.trace.v1;

const sdk = `const sdk = new (require('callspan').NodeSDK)(); sdk.start();
  require('callspan').traced(() => {});
  const tracer = require('@opentelemetry/api').trace.getTracer('app');
  const span = (name, attributes) => tracer.startSpan(name, { attributes }).end();
  const report = () => sdk.shutdown().then(() => console.log('dropped', sdk.droppedSpans));`;

async function send(code, { answer, env = () => ({}) } = {}) {
  const collector = await startCollector({ answer });
  const cwd = writeApp({ 'app.js': `${sdk}\n${code}; report();` });
  const run = await runNode(['app.js'], { cwd, env: { ...collector.env, ...env(collector.url) } });
  return {
    ...run,
    ...collector,
    warnings: run.stderr
      .split('\n')
      .filter((line) => line && !line.includes('no function has been traced')),
  };
}

const reply = (response, status, headers = {}, body = '') =>
  Boolean(response.writeHead(status, headers).end(body));

test('a timeout, then 429 with Retry-After, then success loses nothing', async () => {
  const times = [];
  const run = await send(`span('a')`, {
    answer(response, { index }) {
      times.push(Date.now());
      return index === 0 || (index === 1 && reply(response, 429, { 'retry-after': '2' }));
    },
    env: () => ({ OTEL_EXPORTER_OTLP_TIMEOUT: '1500' }),
  });
  expect(run).toMatchObject({ stdout: 'dropped 0\n', warnings: [], spans: [{ name: 'a' }] });
  expect(times[2] - times[1]).toBeGreaterThanOrEqual(1990);
});

describe.each(['http/protobuf', 'http/json'])('over %s', (protocol) => {
  const env = () => ({ OTEL_EXPORTER_OTLP_PROTOCOL: protocol });

  test("a batch over the collector's limit is split, and only a span that is too large alone is dropped", async () => {
    const run = await send(
      `for (let i = 0; i < 40; i++) span('s' + i, { text: 'x'.repeat(i === 17 ? 50000 : 2000) });
       require('@opentelemetry/api').trace.getTracer('other').startSpan('last').end()`,
      { env, answer: (response, { body }) => body.length > 20_000 && reply(response, 413) },
    );
    expect(new Set(run.spans.map((span) => span.name)).size).toBe(40);
    expect(run.spans).toHaveLength(40);
    expect(spanNamed(run.spans, 'last')).toMatchObject({
      scope: 'other',
      resource: { 'telemetry.distro.name': 'callspan' },
    });
    expect(run).toMatchObject({
      stdout: 'dropped 1\n',
      warnings: [expect.stringMatching(/a span of 5\d+ bytes is dropped/)],
    });
  });

  test("no request is over the backends' 20 MiB, for which they answer 400", async () => {
    const run = await send(
      `for (const mib of [9, 9, 21, 9]) span('big', { text: 'x'.repeat(mib * 2 ** 20) })`,
      { env },
    );
    expect(run.stdout).toBe('dropped 1\n');
    expect(run.requests.map(({ body }) => body.length >> 20)).toEqual([9, 9, 9]);
  });

  test('rejected spans are counted with their reason, and not sent again', async () => {
    const partial = { partialSuccess: { rejectedSpans: '2', errorMessage: 'too old\x1b[0m' } };
    const body =
      protocol === 'http/json'
        ? JSON.stringify(partial)
        : ExportTraceServiceResponse.encode(
            ExportTraceServiceResponse.fromObject(partial),
          ).finish();
    const run = await send(`span('a'); span('b'); span('c')`, {
      env,
      answer: (response) => reply(response, 200, {}, body),
    });
    expect(run.requests).toHaveLength(1);
    expect(run).toMatchObject({
      stdout: 'dropped 2\n',
      warnings: [expect.stringContaining('rejected 2 of 3 spans: too old\\u001b[0m')],
    });
  });

  test('a value that the encoding cannot hold never costs the batch', async () => {
    const run = await send(
      `span('odd', { nan: NaN, infinite: -Infinity, huge: 1e21, list: [1, NaN], half: '\\ud800', big: 1n, object: {} }); span('plain')`,
      { env },
    );
    expect(run.spans.map((span) => span.name)).toEqual(['odd', 'plain']);
    const { attributes } = run.spans[0];
    expect([attributes.nan, attributes.infinite, attributes.huge].map(Number)).toEqual([
      NaN,
      -Infinity,
      1e21,
    ]);
    if (protocol === 'http/json')
      expect(String(run.requests[0].body)).not.toMatch(/null|"intValue":1e/);
  });
});

test('a span with no valid time is dropped alone', async () => {
  const run = await send(
    `span('a'); tracer.startSpan('timeless', { startTime: new Date(NaN) }).end(); span('b')`,
    {
      env: () => ({ OTEL_EXPORTER_OTLP_PROTOCOL: 'http/json' }),
    },
  );
  expect(run.spans.map((span) => span.name).sort()).toEqual(['a', 'b']);
  expect(run).toMatchObject({
    stdout: 'dropped 1\n',
    warnings: [expect.stringContaining('timeless is dropped')],
  });
});

describe('a wrong set-up gets one message with the final URL and the likely cause', () => {
  test('a doubled path', async () => {
    const run = await send(`span('a')`, {
      answer: (response) => reply(response, 404),
      env: (url) => ({ OTEL_EXPORTER_OTLP_ENDPOINT: `${url}/v1/traces` }),
    });
    expect(run.warnings).toEqual([
      expect.stringMatching(/\/v1\/traces\/v1\/traces \(HTTP 404\)\. The path is doubled/),
    ]);
  });

  test('a 401, with no secret in it', async () => {
    const run = await send(`span('a')`, {
      answer: (response, { headers }) => reply(response, 401, {}, headers['x-key']),
      env: (url) => ({
        OTEL_EXPORTER_OTLP_TRACES_ENDPOINT: `${url.replace('//', '//user:hunter2@')}/in?token=hunter3`,
        OTEL_EXPORTER_OTLP_HEADERS: 'x-key=hunter4,hunter5',
      }),
    });
    expect(run.warnings).toEqual([
      expect.stringContaining('item 2 of OTEL_EXPORTER_OTLP_HEADERS is ignored'),
      expect.stringMatching(
        /REDACTED:REDACTED@127.*\/in\?token=REDACTED \(HTTP 401\).*OTEL_EXPORTER_OTLP_HEADERS/,
      ),
    ]);
    expect(run.stderr).not.toContain('hunter');
    expect(run.requests).toHaveLength(1);
  });

  test('HTTP sent to a gRPC port', async () => {
    const server = createHttp2Server();
    await new Promise((done) => server.listen(0, '127.0.0.1', done));
    onTestFinished(() => void server.close());
    const url = `http://127.0.0.1:${server.address().port}`;
    const run = await send(`span('a')`, {
      env: () => ({ OTEL_EXPORTER_OTLP_ENDPOINT: url, CALLSPAN_EXIT_TIMEOUT_MS: '3000' }),
    });
    expect(run.warnings).toEqual([expect.stringMatching(new RegExp(`${url}/v1/traces.*gRPC`))]);
  });
});

test('10,000 calls in one burst keep the root and ancestors, and count the rest', async () => {
  const { spans, stderr } = await traceApp({
    'app.js': `async function leaf() { await new Promise((done) => setTimeout(done, 5)); }
      async function outer() { await Promise.all(Array.from({ length: 10000 }, leaf)); }
      async function main() { await outer(); }
      main();`,
  });
  const leaves = spans.filter((span) => span.parentId === spanNamed(spans, 'outer').spanId);
  const shown = leaves.reduce((sum, span) => sum + (span.attributes['callspan.calls'] ?? 1), 0);
  expect(shown + (spanNamed(spans, 'main').attributes['callspan.calls_left_out'] ?? 0)).toBe(
    10_000,
  );
  expect({ stderr, within: spans.length <= 1000 }).toEqual({ stderr: '', within: true });
});

test("20,000 of the app's own spans in one synchronous burst all arrive", async () => {
  const run = await send(`for (let i = 0; i < 20000; i++) span('a')`);
  expect({ count: run.spans.length, warnings: run.warnings }).toEqual({
    count: 20_000,
    warnings: [],
  });
});

describe('through an outage', () => {
  async function outage(count, env, attributes = '{}') {
    const gone = await startCollector();
    await gone.close();
    const source = `${sdk} for (let i = 0; i < ${count}; i++) span('s' + i, ${attributes});
      sdk.forceFlush().then(() => { console.log('queued'); process.stdin.resume().on('end', report); });`;
    const app = startNode(['app.js'], {
      cwd: writeApp({ 'app.js': source }),
      env: { ...gone.env, ...env },
    });
    await app.waitFor(/queued/);
    const { spans } = await startCollector({ port: Number(new URL(gone.url).port) });
    app.child.stdin.end();
    const run = await app.ended;
    return { ...run, spans, dropped: Number(/dropped (\d+)/.exec(run.stdout)[1]) };
  }

  test('the spans of 6,000 lean requests wait, and all arrive', async () => {
    const run = await outage(18_000);
    expect({ count: run.spans.length, dropped: run.dropped }).toEqual({
      count: 18_000,
      dropped: 0,
    });
  });

  test.each([
    ['OTEL_BSP_MAX_QUEUE_SIZE', 5000, { OTEL_BSP_MAX_QUEUE_SIZE: '1024' }, '{}', 1024],
    [
      '64 MiB',
      3000,
      { OTEL_BSP_MAX_EXPORT_BATCH_SIZE: '100' },
      `{ text: 'x'.repeat(32768) }`,
      2048,
    ],
  ])(
    'past %s the oldest are dropped, counted and reported once',
    async (_, count, env, attributes, most) => {
      const run = await outage(count, env, attributes);
      expect(run.spans.length).toBeLessThanOrEqual(most);
      expect(run.spans.length + run.dropped).toBe(count);
      expect(run.spans.map((span) => span.name)).toContain(`s${count - 1}`);
      expect(run.stderr.match(/is full/g)).toHaveLength(1);
    },
  );
});

test("under nock, upstream's exporter as traceExporter is retried beyond its own attempts", async () => {
  const { stdout, stderr } = await traceApp(
    {
      'app.js': `const nock = require('nock'); nock.disableNetConnect();
        const bodies = [];
        nock('http://127.0.0.1:4318').post('/v1/traces').reply(503, '', { 'retry-after': '3600' })
          .post('/v1/traces').reply(413)
          .post('/v1/traces', (body) => bodies.push(JSON.stringify(body))).twice().reply(200, {});
        const { OTLPTraceExporter } = require('@opentelemetry/exporter-trace-otlp-http');
        const { NodeSDK, withSpan } = require('callspan');
        const sdk = new NodeSDK({ traceExporter: new OTLPTraceExporter({ url: 'http://127.0.0.1:4318/v1/traces' }) });
        sdk.start();
        withSpan('a', () => withSpan('b', () => {}));
        sdk.shutdown().then(() => console.log(JSON.stringify({ done: nock.isDone(), last: bodies.slice(-2) })));`,
    },
    { flags: [] },
  );
  const { done, last } = JSON.parse(stdout);
  expect({ done, stderr }).toEqual({ done: true, stderr: '' });
  expect(last.map((body) => decodeSpans(body, 'json').map((span) => span.name))).toEqual([
    ['b'],
    ['a'],
  ]);
});

test('a web page is not taken for a collector that accepted the spans', async () => {
  const run = await send(`span('a')`, {
    answer: (response) => reply(response, 200, {}, '<!DOCTYPE html>'),
  });
  expect(run).toMatchObject({
    stdout: 'dropped 1\n',
    warnings: [expect.stringContaining('web page')],
  });
});

test.each([
  ['never recovers', Infinity, 0, [/could not be sent/, /^callspan: 2 spans are dropped/]],
  ['recovers', 3, 2, [/could not be sent/]],
])(
  'at the end of a program, the warnings fit a collector that %s',
  async (_, failures, sent, lines) => {
    const { spans, env } = await startCollector({
      answer: (response, { index }) => index < failures && response.writeHead(503).end(),
    });
    const { stderr } = await runNode(['-r', 'callspan/register', 'app.js'], {
      cwd: writeApp({ 'app.js': 'function job() {} job(); job();' }),
      env: { ...env, CALLSPAN_EXIT_TIMEOUT_MS: '5000' },
    });
    expect(spans).toHaveLength(sent);
    expect(stderr.trim().split('\n')).toEqual(lines.map((line) => expect.stringMatching(line)));
  },
);
