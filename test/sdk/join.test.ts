import { describe, expect, test } from 'vitest';
import { outline, parentOf, spanNamed } from '../harness/spans';
import { httpSpans, shop, steady, traceBesideUpstream, traceWith } from './beside-upstream';

const OURS = 'callspan/register';
const THEIRS = '@opentelemetry/auto-instrumentations-node/register';
const UPSTREAM_HTTP = [
  'upstream/http client',
  'upstream/http server',
  'upstream/http server',
  'upstream/undici client',
];
// At this level the API prints a refused registration.
const env = { ...steady, OTEL_LOG_LEVEL: 'error' };

function expectJoined({ spans, stdout, stderr, code }) {
  expect({ stdout, stderr, code }).toEqual({ stdout: '', stderr: '', code: 0 });
  expect(new Set(spans.map((span) => span.spanId)).size).toBe(spans.length);
  expect(spans.filter((span) => span.resource['telemetry.distro.name'] === 'callspan')).toEqual([]);
  expect(httpSpans(spans)).toEqual(UPSTREAM_HTTP);
  for (const method of ['GET', 'POST']) {
    const trace = traceWith(spans, `${method} /items/:id`);
    expect(parentOf(trace, spanNamed(trace, 'reserve')).name).toBe('onEnd');
    const prices = trace.filter((span) => span.name === 'price');
    expect(prices.map((span) => span.attributes['callspan.calls']).filter(Boolean)).toEqual([20]);
    expect(outline(trace).filter((line) => !line.startsWith(' '))).toEqual([method]);
  }
}

describe("upstream's preload", () => {
  test.each([
    `--require ${OURS} --require ${THEIRS}`,
    `--require ${THEIRS} --require ${OURS}`,
    `--import ${OURS} --import ${THEIRS}`,
    `--import ${THEIRS} --import ${OURS}`,
    `--require ${THEIRS} --import ${OURS}`,
  ])('is joined under %s', async (flags) => {
    expectJoined(await traceBesideUpstream({ 'app.js': shop }, flags, { env }));
  });

  test.each([`-r ${OURS} -r ${THEIRS}`, `-r ${THEIRS} -r ${OURS}`])(
    'is joined when each has its own copy of the API, under %s',
    async (flags) => {
      expectJoined(await traceBesideUpstream({ 'app.js': shop }, flags, { env, ownApi: true }));
    },
  );

  test("a request's budget and summary stand on upstream's span", async () => {
    const { spans } = await traceBesideUpstream({ 'app.js': shop }, `-r ${OURS} -r ${THEIRS}`, {
      env: { CALLSPAN_DETAIL: 'lean', CALLSPAN_MIN_DURATION_MS: '0', CALLSPAN_MAX_SPANS: '8' },
    });
    const trace = traceWith(spans, 'GET /items/:id');
    const { attributes } = spanNamed(trace, 'GET /items/:id');
    expect(trace.filter((span) => span.scope === 'callspan').length).toBeLessThanOrEqual(8);
    expect(attributes['callspan.calls_left_out']).toBeGreaterThan(20);
    expect(attributes['callspan.costliest'].join()).toContain('price');
  });

  test("a crash still delivers its trace, to upstream's endpoint", async () => {
    const { spans, code } = await traceBesideUpstream(
      { 'app.js': `function crash() { throw new Error('no'); } setTimeout(crash, 10);` },
      `-r ${THEIRS} -r ${OURS}`,
    );
    expect([outline(spans), code]).toEqual([['crash !'], 1]);
  });
});

describe("the app's own upstream SDK", () => {
  const manifest = JSON.stringify({
    name: 'app',
    dependencies: Object.fromEntries(
      ['http', 'undici', 'dns'].map((name) => [`@opentelemetry/instrumentation-${name}`, '*']),
    ),
  });
  const tracing = `const { NodeSDK } = require('@opentelemetry/sdk-node');
    const { HttpInstrumentation } = require('@opentelemetry/instrumentation-http');
    const { UndiciInstrumentation } = require('@opentelemetry/instrumentation-undici');
    function configure() { return [new HttpInstrumentation(), new UndiciInstrumentation()]; }
    function startTracing() { new NodeSDK({ instrumentations: configure() }).start(); }
    startTracing();`;
  const files = { 'app.js': shop, 'tracing.js': tracing, 'package.json': manifest };

  test.each([`-r ./tracing.js -r ${OURS}`, `-r ${OURS} -r ./tracing.js`])(
    'is joined under %s',
    async (flags) => {
      expectJoined(await traceBesideUpstream(files, flags, { env }));
    },
  );

  test('is joined at the top of the app, and exports the spans from before its start', async () => {
    const app = { ...files, 'app.js': `require('./tracing.js');\n${shop}` };
    const result = await traceBesideUpstream(app, `-r ${OURS}`, { env });
    expectJoined(result);
    const startUp = outline(traceWith(result.spans, 'startTracing'));
    expect(startUp).toEqual(['startTracing', '  configure']);
  });

  const provider = (options = '') => `const api = require('@opentelemetry/api');
    const { TracerProvider } = require('@opentelemetry/sdk-trace');
    const hooks = require('@opentelemetry/context-async-hooks');
    const early = api.trace.getTracer('app');
    class Counting extends hooks.AsyncLocalStorageContextManager {
      entered = 0;
      with(...args) { this.entered++; return super.with(...args); }
    }
    const manager = new Counting();
    const processor = { onStart() {}, onEnd(span) { console.log(span.name); }, async forceFlush() {} };
    console.log(
      api.context.setGlobalContextManager(manager),
      api.trace.setGlobalTracerProvider(new TracerProvider({ spanProcessors: [processor], ${options} })),
      api.trace.setGlobalTracerProvider(new TracerProvider()),
    );`;

  test('a bare provider keeps its manager and sampler, and alone gets the spans', async () => {
    const sampler = `sampler: { shouldSample(_, id, name) { return { decision: name === 'unwanted' ? 0 : 2 }; } }`;
    const { stdout, stderr, spans } = await traceBesideUpstream(
      {
        'app.js': `${provider(sampler)}
          function work() {}
          function unwanted() { work(); }
          unwanted();
          early.startActiveSpan('manual', (span) => { work(); span.end(); });
          console.log(manager.entered);`,
      },
      `-r ${OURS}`,
    );
    expect({ stderr, spans }).toEqual({ stderr: '', spans: [] });
    expect(stdout).toMatch(/^true true false\n(.*\n)*work\n(.*\n)*manual\n(.*\n)*1\n$/);
    expect(stdout.match(/work|unwanted|onEnd|shouldSample/g)).toEqual(['work']);
  });

  test('a provider with no HTTP instrumentation gets our HTTP spans', async () => {
    const { stdout } = await traceBesideUpstream({ 'app.js': provider() + shop }, `-r ${OURS}`);
    const names = stdout.match(/^(GET|POST).*/gm).sort();
    expect(names).toEqual(['GET', 'GET /items/:id', 'POST', 'POST /items/:id']);
  });
});
