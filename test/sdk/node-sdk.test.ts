import { expect, test } from 'vitest';
import { runNode, traceApp, writeApp } from '../harness/app';
import { startCollector } from '../harness/collector';
import { outline } from '../harness/spans';

const work = { 'work.js': `function inner() {} exports.work = function () { inner(); };` };
const setUp = `const { NodeSDK } = require('callspan');
  const base = require('@opentelemetry/sdk-trace-base');
  const api = require('@opentelemetry/api');
  const exporter = new base.InMemorySpanExporter();
  const names = () => exporter.getFinishedSpans().map((span) => span.name).join();`;
const run = (code, options) =>
  traceApp({ 'app.js': `${setUp}\n${code}`, ...work }, { flags: [], ...options });

test('forceFlush sends to the traceExporter, with the resource and service name', async () => {
  const { stdout, stderr, spans } = await run(`
    const resource = require('@opentelemetry/resources').resourceFromAttributes({ team: 'a' });
    const sdk = new NodeSDK({ serviceName: 'shop', resource, traceExporter: exporter });
    sdk.start();
    require('./work').work();
    sdk.forceFlush().then(() => {
      const { attributes } = exporter.getFinishedSpans()[0].resource;
      console.log(names(), attributes['service.name'], attributes.team);
    });`);
  expect({ stdout, stderr, spans }).toEqual({
    stdout: 'inner,work shop a\n',
    stderr: '',
    spans: [],
  });
});

test('the sampler, processors, propagator and instrumentations are used', async () => {
  const { stdout } = await run(`
    const log = [];
    new NodeSDK({
      sampler: { shouldSample: (_, id, name) => (log.push('sample ' + name), { decision: 2 }) },
      spanProcessors: [new base.SimpleSpanProcessor(exporter)],
      textMapPropagator: { inject() {}, extract: (c) => c, fields: () => ['x-own'] },
      instrumentations: [[{ getConfig: () => ({}), setTracerProvider: () => log.push('provider'), enable: () => log.push('enable') }]],
    }).start();
    require('./work').work();
    console.log(log.join(), names(), api.propagation.fields().join());`);
  expect(stdout).toBe('provider,enable,sample work,sample inner inner,work x-own\n');
});

test('shutdown delivers, stops tracing, and lets another SDK start', async () => {
  const { spans, stdout } = await run(`
    const sdk = new NodeSDK();
    sdk.start();
    const { work } = require('./work');
    work();
    sdk.shutdown().then(() => {
      work();
      new NodeSDK({ spanProcessors: [new base.SimpleSpanProcessor(exporter)] }).start();
      work();
      console.log(names());
    });`);
  expect(outline(spans)).toEqual(['work', '  inner']);
  expect(stdout).toBe('inner,work\n');
});

test("the app's own NodeSDK takes over from the flag", async () => {
  const { spans, stderr } = await run(
    `new NodeSDK({ serviceName: 'own' }).start(); require('./work').work();`,
    { flags: ['--require', 'callspan/register'] },
  );
  const own = spans.filter((span) => span.resource['service.name'] === 'own');
  expect(outline(own)).toEqual(['work', '  inner']);
  expect(stderr).toBe('');
});

test("a processor that is the app's own code is not traced", async () => {
  const { stdout } = await traceApp(
    {
      'app.js': `const { NodeSDK } = require('callspan');
        new NodeSDK({ spanProcessors: [{ onStart() {}, onEnd: (span) => require('./print')(span) }] }).start();
        require('./work').work();
        require('@opentelemetry/api').trace.getTracer('app').startSpan('manual').end();`,
      'print.js': `module.exports = function print(span) { console.log(span.name); };`,
      ...work,
    },
    { flags: [] },
  );
  expect(stdout).toBe('inner\nwork\nmanual\n');
});

test('bad and unsupported options are named, and tracing goes on', async () => {
  const { stderr, spans } = await run(
    `new NodeSDK({ detail: 'most', metricReader: {}, servicename: 'a', url: 'b', unset: undefined }).start(); require('./work').work();`,
    { env: { CALLSPAN_MAX_SPANS: 'lots' } },
  );
  expect(stderr).toContain('option detail is ignored. It takes one of full, lean.');
  expect(stderr).toContain('option metricReader is ignored');
  expect(stderr).toMatch(/option servicename is ignored.* Did you mean serviceName\?/);
  expect(stderr).toMatch(/option url is ignored.* The options are anonymous, args/);
  expect(stderr).not.toContain('unset');
  expect(stderr).toContain('CALLSPAN_MAX_SPANS=lots is ignored. It takes a whole number');
  expect(spans).toHaveLength(2);
});

const script = { 'app.js': `require('./work').work(); console.log('done');`, ...work };

test.each([
  ['', 'application/x-protobuf'],
  ['http/json', 'application/json'],
])('OTEL_EXPORTER_OTLP_PROTOCOL=%s sends %s', async (protocol, type) => {
  const { spans, collector } = await traceApp(script, {
    env: { OTEL_EXPORTER_OTLP_PROTOCOL: protocol },
  });
  expect(collector.requests).toMatchObject([
    { url: '/v1/traces', headers: { 'content-type': type } },
  ]);
  expect(outline(spans)).toEqual(['work', '  inner']);
});

test('with no collector there is one warning that says what to do', async () => {
  const gone = await startCollector();
  await gone.close();
  const result = await runNode(['--require', 'callspan/register', 'app.js'], {
    cwd: writeApp(script),
    env: gone.env,
  });
  expect(result).toMatchObject({ stdout: 'done\n', code: 0 });
  expect(result.stderr).toMatch(/^callspan: [^\n]*OTEL_EXPORTER_OTLP_ENDPOINT[^\n]*\n$/);
  expect(result.stderr).toContain(gone.url);
});
