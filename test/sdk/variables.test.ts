import { describe, expect, test } from 'vitest';
import { runNode, traceApp, writeApp } from '../harness/app';
import { startCollector } from '../harness/collector';
import { spanNamed } from '../harness/spans';

const API = `const api = require('@opentelemetry/api'); const tracer = api.trace.getTracer('app');`;
const run = (code, env) => traceApp({ 'app.js': `${API}\n${code}` }, { env });
const work = { 'app.js': 'function work() {} work();' };
const lines = (text) => text.split('\n').filter(Boolean);

describe('samplers', () => {
  const decisions = `
    const under = (traceFlags) => api.trace.setSpanContext(api.ROOT_CONTEXT,
      { traceId: 'a'.repeat(32), spanId: 'b'.repeat(16), traceFlags, isRemote: true });
    const contexts = { root: api.ROOT_CONTEXT, sampled: under(1), unsampled: under(0) };
    for (const name in contexts) tracer.startSpan(name, {}, contexts[name]).end();`;

  test.each([
    ['', '', 'root,sampled'],
    ['ALWAYS_ON', 'unread', 'root,sampled,unsampled'],
    ['always_off', '', ''],
    ['TraceIdRatio', '', 'root,sampled,unsampled'],
    ['traceidratio', '0', ''],
    ['parentbased_always_off', '', 'sampled'],
    ['parentbased_traceidratio', '0', 'sampled'],
  ])('"%s" with the argument "%s" keeps "%s"', async (name, argument, kept) => {
    const env = { OTEL_TRACES_SAMPLER: name, OTEL_TRACES_SAMPLER_ARG: argument };
    const { spans, stderr } = await run(decisions, { ...env, CALLSPAN_EXCLUDE: 'app.js' });
    expect([spans.map((span) => span.name).join(), stderr]).toEqual([kept, '']);
  });
});

describe('propagators', () => {
  const inject = `const headers = {};
    const baggage = api.propagation.createBaggage({ a: { value: '1' } });
    const context = api.trace.setSpanContext(api.propagation.setBaggage(api.ROOT_CONTEXT, baggage),
      { traceId: 'a'.repeat(32), spanId: 'b'.repeat(16), traceFlags: 1 });
    api.propagation.inject(context, headers);
    const back = api.trace.getSpanContext(api.propagation.extract(api.ROOT_CONTEXT, headers));
    const lazy = Object.keys(require.cache).some((file) => file.endsWith('sdk-propagators.js'));
    console.log(Object.keys(headers).join(), back?.spanId === 'b'.repeat(16), lazy);`;

  test.each([
    ['', 'traceparent,baggage true false'],
    ['B3, b3', 'b3 true true'],
    ['b3multi', 'x-b3-traceid,x-b3-spanid,x-b3-sampled true true'],
    ['jaeger,tracecontext', 'uber-trace-id,uberctx-a,traceparent true true'],
    ['none', ' false false'],
  ])('"%s" writes and reads its headers', async (names, expected) => {
    const { stdout, stderr } = await run(inject, { OTEL_PROPAGATORS: names });
    expect([stdout, stderr]).toEqual([`${expected}\n`, '']);
  });

  test('an unknown item is left out, and the others apply', async () => {
    const { stdout, stderr } = await run(inject, { OTEL_PROPAGATORS: 'b4,b3' });
    expect(stdout).toBe('b3 true true\n');
    expect(stderr).toContain('b4 in OTEL_PROPAGATORS is ignored');
  });

  test('OTEL_SDK_DISABLED stops the spans and leaves the propagators', async () => {
    const { stdout, spans } = await run(`function work() {} work(); ${inject}`, {
      OTEL_SDK_DISABLED: 'TRUE',
      OTEL_PROPAGATORS: 'b3',
    });
    expect([stdout, spans]).toEqual(['b3 true true\n', []]);
  });
});

describe('limits', () => {
  const full = `const attributes = { a: 'abcdef', b: 'b', c: 'c', d: 'd' };
    const link = { context: { traceId: 'a'.repeat(32), spanId: 'b'.repeat(16) }, attributes };
    const span = tracer.startSpan('full', { attributes, links: [link, link, link] });
    for (let i = 0; i < 3; i++) span.addEvent('event', attributes);
    const count = (it) => Object.keys(it?.attributes ?? {}).length;
    console.log(JSON.stringify([span.attributes.a, count(span), span.events.length,
      count(span.events[0]), span.links.length, count(span.links[0])]));`;

  test.each([
    [{}, ['abcdef', 4, 3, 4, 3, 4]],
    [{ ATTRIBUTE_COUNT: 2, ATTRIBUTE_VALUE_LENGTH: 3 }, ['abc', 2, 3, 2, 3, 2]],
    [{ ATTRIBUTE_VALUE_LENGTH: 0, SPAN_EVENT_COUNT: 0, SPAN_LINK_COUNT: 0 }, ['', 4, 0, 0, 0, 0]],
    [
      {
        ATTRIBUTE_COUNT: 0,
        ATTRIBUTE_VALUE_LENGTH: 1,
        SPAN_ATTRIBUTE_VALUE_LENGTH: 2,
        SPAN_ATTRIBUTE_COUNT: 3,
        SPAN_EVENT_COUNT: 1,
        EVENT_ATTRIBUTE_COUNT: 2,
        SPAN_LINK_COUNT: 2,
        LINK_ATTRIBUTE_COUNT: 1,
      },
      ['ab', 3, 1, 2, 2, 1],
    ],
  ])('%j gives %j', async (limits, expected) => {
    const env = Object.entries(limits).map(([name, value]) => [`OTEL_${name}_LIMIT`, `${value}`]);
    expect(JSON.parse((await run(full, Object.fromEntries(env))).stdout)).toEqual(expected);
  });
});

describe('the resource', () => {
  const nameOf = async (files, env) => {
    const { spans, stderr } = await traceApp(files, { env });
    return [spanNamed(spans, 'work').resource['service.name'], stderr];
  };

  test('OTEL_SERVICE_NAME beats the attributes, which are percent-decoded', async () => {
    const OTEL_RESOURCE_ATTRIBUTES = 'service.name=listed, team = a%2Cb%3D ,';
    const { spans } = await traceApp(work, {
      env: { OTEL_RESOURCE_ATTRIBUTES, OTEL_SERVICE_NAME: 'named' },
    });
    expect(spans[0].resource).toMatchObject({ 'service.name': 'named', team: 'a,b=' });
    expect(await nameOf(work, { OTEL_RESOURCE_ATTRIBUTES })).toEqual(['listed', '']);
  });

  test('one bad attribute discards them all', async () => {
    const [name] = await nameOf(work, { OTEL_RESOURCE_ATTRIBUTES: 'service.name=listed,a=%' });
    expect(name).toBe('app');
  });

  test('the service is named after the package nearest the entry', async () => {
    const files = {
      'api/dist/main.js': work['app.js'],
      'api/dist/package.json': '{"type":"commonjs"}',
      'api/package.json': '{"name":"@shop/api"}',
    };
    expect(await nameOf(files)).toEqual(['@shop/api', '']);
  });

  test('a launcher in node_modules does not give its name', async () => {
    const files = {
      'node_modules/launcher/bin.js': `require('../../app.js')`,
      'node_modules/launcher/package.json': '{"name":"launcher"}',
      ...work,
    };
    expect(await nameOf(files)).toEqual(['app', '']);
  });

  // Node itself refuses some of these files, unless a nearer one ends its search.
  const under = (manifest) => ({
    'dist/app.js': work['app.js'],
    'dist/package.json': '{}',
    'package.json': manifest,
  });
  const utf16 = () => Buffer.from('\ufeff{"name":"café"}', 'utf16le');

  test.each([
    ['a byte-order mark', '\ufeff{"name":"café"}'],
    ['UTF-16LE', utf16()],
    ['UTF-16BE', utf16().swap16()],
  ])('a package.json with %s is read', async (_, manifest) => {
    const collector = await startCollector();
    const entry = `${writeApp(under(manifest))}/dist/app.js`;
    const args = ['--require', 'callspan/register', entry];
    const { stderr } = await runNode(args, { env: collector.env });
    expect([collector.spans[0].resource['service.name'], stderr]).toEqual(['café', '']);
  });

  test.each([
    ['cut short', '{"name":'],
    ['in Latin-1', Buffer.from('{"name":"café"}', 'latin1')],
  ])('a package.json that is %s gets one warning, and tracing goes on', async (_, manifest) => {
    const collector = await startCollector();
    const entry = `${writeApp(under(manifest))}/dist/app.js`;
    const args = ['--require', 'callspan/register', entry];
    const { stderr } = await runNode(args, { env: collector.env });
    expect(collector.spans[0].resource['service.name']).toMatch(/^unknown_service:/);
    expect(lines(stderr)).toEqual([expect.stringContaining('package.json cannot be read')]);
  });
});

describe('warnings', () => {
  const withWorkers = {
    'app.js': `const { Worker, isMainThread } = require('node:worker_threads');
      function work() {} work();
      if (isMainThread) for (let i = 0; i < 2; i++) new Worker(__filename);`,
  };

  test('each bad setting gets one, however many threads read it', async () => {
    const bad = {
      OTEL_SDK_DISABLED: ['1', 'true or false'],
      OTEL_TRACES_SAMPLER: ['jaeger_remote', 'always_on, always_off, traceidratio, parentbased_'],
      OTEL_PROPAGATORS: ['xray', 'npm install @opentelemetry/propagator-aws-xray'],
      OTEL_SPAN_EVENT_COUNT_LIMIT: ['-1', 'a whole number of 0 or more'],
      OTEL_ATTRIBUTE_COUNT_LIMIT: ['many', 'a whole number of 0 or more'],
      OTEL_RESOURCE_ATTRIBUTES: ['a', 'key=value pairs'],
      OTEL_LOG_LEVEL: ['loud', 'none, error, warn, info, debug'],
      OTEL_CONFIG_FILE: ['otel.yaml', 'not supported'],
      OTEL_EXPORTER_OTLP_HEADERS: ['secret', 'name=value pairs'],
      OTEL_TRACES_EXPORTER: ['http://ann:secret@host', '//REDACTED:REDACTED@host'],
      CALLSPAN_DETIAL: ['lean', 'Did you mean CALLSPAN_DETAIL?'],
      CALLSPAN_MIN_DURATION: ['5', 'Did you mean CALLSPAN_MIN_DURATION_MS?'],
      CALLSPAN_DIAGNOSE_BLOCK_MS: ['5', 'Did you mean CALLSPAN_DIAGNOSE_BLOCKED_MS?'],
      OTEL_NODE_DISABLED_INSTRUMENTATIONS: ['fs,htpp', 'Did you mean http?'],
      callspan_mute: ['false', 'Did you mean CALLSPAN_MUTE?'],
      CALLSPAN_COLOUR_SCHEME: ['dark', 'one of ANONYMOUS, ARGS'],
    };
    const env = Object.fromEntries(Object.entries(bad).map(([name, [value]]) => [name, value]));
    const { stderr, spans } = await traceApp(withWorkers, { env });
    for (const [name, [, advice]] of Object.entries(bad)) {
      const about = lines(stderr).filter((line) => line.includes(name));
      expect(about).toEqual([expect.stringContaining(advice)]);
    }
    expect(lines(stderr)).toHaveLength(Object.keys(bad).length);
    expect(stderr).not.toContain('secret');
    expect(spans.filter((span) => span.name === 'work')).toHaveLength(3);
  });

  test("with OpenTelemetry's own log on, a bad ratio still gets only one", async () => {
    const { stderr, spans } = await traceApp(work, {
      env: {
        OTEL_LOG_LEVEL: 'warn',
        OTEL_TRACES_SAMPLER: 'traceidratio',
        OTEL_TRACES_SAMPLER_ARG: '50',
      },
    });
    expect(stderr).toBe(
      'callspan: OTEL_TRACES_SAMPLER_ARG=50 is ignored. It takes a number from 0 to 1.\n',
    );
    expect(spans).toHaveLength(1);
  });

  test("OTEL_LOG_LEVEL shows OpenTelemetry's log on stderr, and none silences ours too", async () => {
    const code = `api.diag.warn('shown'); api.diag.info('hidden');`;
    expect(await run(code, { OTEL_LOG_LEVEL: 'WARN' })).toMatchObject({
      stdout: '',
      stderr: 'opentelemetry: shown\n',
    });
    expect((await run(code, { OTEL_LOG_LEVEL: 'none', CALLSPAN_DETAIL: 'x' })).stderr).toBe('');
  });
});
