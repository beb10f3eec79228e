import { request } from 'node:http';
import { gzipSync } from 'node:zlib';
import { OTLPTraceExporter as JsonExporter } from '@opentelemetry/exporter-trace-otlp-http';
import { OTLPTraceExporter as ProtobufExporter } from '@opentelemetry/exporter-trace-otlp-proto';
import { resourceFromAttributes } from '@opentelemetry/resources';
import { BasicTracerProvider, SimpleSpanProcessor } from '@opentelemetry/sdk-trace-base';
import { expect, onTestFinished, test } from 'vitest';
import { requestOf, viewer } from './otlp';

const JSON_TYPE = { 'content-type': 'application/json' };
const PROTOBUF_TYPE = { 'content-type': 'application/x-protobuf' };

async function start() {
  const store = new viewer.TraceStore();
  const { url, close } = await viewer.startViewer(store, 0, []);
  onTestFinished(close);
  /** With `ends: false` the body is never finished, so only an early answer can come. */
  const ask = (
    path,
    { body, headers, method = body === undefined ? 'GET' : 'POST', ends = true } = {},
  ) =>
    new Promise((resolve, reject) => {
      const sent = request(url + path, { method, headers, agent: false }, async (response) => {
        const streams = response.headers['content-type'] === 'text/event-stream';
        const text = streams ? '' : (await response.toArray()).join('');
        sent.destroy();
        resolve({ status: response.statusCode, headers: response.headers, text });
      }).on('error', reject);
      if (ends) sent.end(body);
      else sent.write(body);
    });
  return {
    store,
    url,
    ask,
    post: (body, headers = JSON_TYPE, ends) => ask('/v1/traces', { body, headers, ends }),
  };
}

test.each([
  ['protobuf', ProtobufExporter, 'none'],
  ['gzipped protobuf', ProtobufExporter, 'gzip'],
  ['gzipped JSON', JsonExporter, 'gzip'],
])("takes %s from upstream's SDK", async (_, Exporter, compression) => {
  const { store, url } = await start();
  const provider = new BasicTracerProvider({
    resource: resourceFromAttributes({ 'service.name': 'other' }),
    spanProcessors: [
      new SimpleSpanProcessor(new Exporter({ url: `${url}/v1/traces`, compression })),
    ],
  });
  const attributes = {
    text: 'größe',
    empty: '',
    zero: 0,
    negative: -7,
    half: 0.5,
    no: false,
    list: [1, 2],
  };
  const span = provider
    .getTracer('lib')
    .startSpan('work', { kind: 1, attributes, startTime: [1_700_000_000, 0] });
  span
    .setStatus({ code: 2, message: 'boom' })
    .addEvent('retry', { n: 1 })
    .end([1_700_000_000, 2_500_000]);
  await provider.shutdown();
  const { traceId, spanId } = span.spanContext();
  expect(store.spans()).toMatchObject([
    {
      traceId,
      spanId,
      name: 'work',
      kind: 'server',
      service: 'other',
      scope: 'lib',
      start: 1.7e12,
      duration: 2.5,
      failed: true,
      statusMessage: 'boom',
      attributes,
      events: [{ name: 'retry', attributes: { n: 1 } }],
    },
  ]);
});

test('takes all that OTLP JSON allows, and rejects just the spans with bad ids', async () => {
  const { store, post } = await start();
  const attributes = [
    {
      key: '__proto__',
      value: { kvlistValue: { values: [{ key: 'a', value: { bytesValue: 'AQI=' } }] } },
    },
    { key: 'big', value: { intValue: '9007199254740993' } },
    { key: 'nan', value: { doubleValue: 'NaN' } },
    { key: 'none' },
  ];
  const good = requestOf('A', {
    attributes,
    parentSpanId: '',
    unknown: 1,
    startTimeUnixNano: 1.7e18,
  });
  const body = { resourceSpans: [...good.resourceSpans, ...requestOf(0).resourceSpans] };
  const reply = await post(JSON.stringify(body), {
    'content-type': 'application/json; charset=utf-8',
  });
  expect(JSON.parse(reply.text).partialSuccess.rejectedSpans).toBe('1');
  expect(store.spans()).toMatchObject([{ traceId: 'a'.repeat(32), parentId: undefined }]);
  expect(JSON.stringify(store.spans()[0].attributes)).toBe(
    '{"__proto__":{"a":"AQI="},"big":"9007199254740993","nan":"NaN","none":null}',
  );
});

/** Wraps `inner` as a length-delimited protobuf field. */
const field = (tag, inner) => {
  const varint = (n) => (n < 128 ? [n] : [(n & 127) | 128, ...varint(n >> 7)]);
  return Buffer.concat([Buffer.from([tag, ...varint(inner.length)]), inner]);
};

test('a malformed or over-deep body gets 400, and stores nothing', async () => {
  const { store, post } = await start();
  let deep = Buffer.alloc(0);
  for (let i = 0; i < 5000; i++) deep = field(0x2a, field(0x0a, deep));
  const bodies = [
    ['{"resourceSpans": [', JSON_TYPE],
    ['null', JSON_TYPE],
    ['{"resourceSpans": 5}', JSON_TYPE],
    [JSON.stringify(requestOf(1, { name: {} })), JSON_TYPE],
    [`{"unknown": ${'['.repeat(100_000)}${']'.repeat(100_000)}}`, JSON_TYPE],
    ['not gzip', { ...JSON_TYPE, 'content-encoding': 'gzip' }],
    [Buffer.from([0x0a, 0x7f, 1]), PROTOBUF_TYPE],
    [field(0x0a, field(0x0a, field(0x0a, field(0x12, deep)))), PROTOBUF_TYPE],
  ];
  for (const [body, headers] of bodies) {
    expect(await post(body, headers)).toMatchObject({
      status: 400,
      headers: { 'content-type': headers['content-type'] },
    });
  }
  expect((await post('{}', { 'content-type': 'text/plain' })).status).toBe(415);
  expect(store.spans()).toEqual([]);
});

test('a body over 20 MiB, packed or unpacked, gets 413 before it has ended', async () => {
  const { post } = await start();
  const large = Buffer.alloc(20 * 2 ** 20 + 1, ' ');
  expect((await post('{', { ...JSON_TYPE, 'content-length': large.length }, false)).status).toBe(
    413,
  );
  expect((await post(large, JSON_TYPE, false)).status).toBe(413);
  expect((await post(gzipSync(large), { ...JSON_TYPE, 'content-encoding': 'gzip' })).status).toBe(
    413,
  );
});

test('foreign hosts are refused, other origins cannot read, and only local pages can send', async () => {
  const { ask, url, store } = await start();
  const status = async (...args) => (await ask(...args)).status;
  for (const path of ['/', '/api/changes', '/v1/traces']) {
    expect(await status(path, { headers: { host: 'localhost.example' } })).toBe(403);
  }
  expect(await status('/api/changes', { headers: { origin: url } })).toBe(200);
  expect(await status('/api/changes', { headers: { origin: 'http://localhost:5173' } })).toBe(403);
  expect(await status('/api/changes', { headers: { 'sec-fetch-site': 'cross-site' } })).toBe(403);

  const body = JSON.stringify(requestOf(1));
  expect(
    await status('/v1/traces', { body, headers: { ...JSON_TYPE, origin: 'https://site.example' } }),
  ).toBe(403);
  expect(store.spans()).toEqual([]);
  const origin = 'http://localhost:5173';
  expect(await ask('/v1/traces', { method: 'OPTIONS', headers: { origin } })).toMatchObject({
    status: 204,
    headers: { 'access-control-allow-origin': origin },
  });
  expect(await status('/v1/traces', { body, headers: { ...JSON_TYPE, origin } })).toBe(200);
});
