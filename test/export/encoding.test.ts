import { createRequire } from 'node:module';
import { join } from 'node:path';
import { createTraceState, ROOT_CONTEXT, trace } from '@opentelemetry/api';
import { ProtobufTraceSerializer } from '@opentelemetry/otlp-transformer';
import { resourceFromAttributes } from '@opentelemetry/resources';
import { BasicTracerProvider } from '@opentelemetry/sdk-trace-base';
import { expect, test } from 'vitest';
import { root, runNode, startNode, traceApp, writeApp } from '../harness/app';
import { startCollector } from '../harness/collector';
import { decodeRequest, decodeSpans } from '../harness/otlp';
import { randomFrom } from '../harness/random';

const { ProtobufBatch } = createRequire(import.meta.url)(join(root, 'dist/lib/sdk-encoders.js'));

// Lengths on both sides of where a length takes another byte, or another way of writing.
const LENGTHS = [0, 1, 47, 48, 49, 126, 127, 128, 16_383, 16_384, 70_000];
const NUMBERS = [
  0,
  1,
  -1,
  127,
  128,
  2 ** 31,
  2 ** 32,
  -(2 ** 31),
  2 ** 53,
  1.5,
  NaN,
  -1e300,
  2 ** 63,
];

function randomSpans(seed) {
  const random = randomFrom(seed);
  const pick = (list) => list[Math.floor(random() * list.length)];
  const some = (make) => Array.from({ length: pick([0, 1, 2, 4]) }, make);
  const text = () =>
    pick(['a', 'a', 'é', '語', '😀']).repeat(pick(LENGTHS.slice(0, pick([8, 8, 8, 11]))));
  const plain = [text, () => pick(NUMBERS), () => random() < 0.5];
  const value = () => (random() < 0.3 ? some(pick(plain)) : pick(plain)());
  const attributes = () => Object.fromEntries(some(() => [pick(['a', 'b', 'ключ']), value()]));
  const hex = (length) => Array.from({ length }, () => pick([...'123456789abcdefABCDEF'])).join('');
  const time = () => [pick([0, 65_535, 65_536, 1_797_000_000, 2 ** 32]), pick([0, 1, 999_999_999])];
  const context = () => ({
    traceId: hex(32),
    spanId: hex(16),
    traceFlags: 1,
    isRemote: random() < 0.5,
    traceState: pick([undefined, createTraceState('a=1,b=2')]),
  });
  const spans = [];
  const tracers = [1, 2].flatMap(() => {
    const odd = { bytes: Uint8Array.of(1, 2), nested: { a: [1, null] } };
    const provider = new BasicTracerProvider({
      resource: resourceFromAttributes(
        { ...attributes(), ...odd },
        { schemaUrl: pick([undefined, 'r']) },
      ),
      spanLimits: {
        attributeCountLimit: 2,
        eventCountLimit: 2,
        linkCountLimit: 2,
        attributePerEventCountLimit: 1,
        attributePerLinkCountLimit: 1,
      },
      spanProcessors: [{ onStart() {}, onEnd: (span) => spans.push(span) }],
    });
    return [provider.getTracer('x'), provider.getTracer('y', '1', { schemaUrl: 's' })];
  });
  for (let i = 0; i < 12; i++) {
    const span = pick(tracers).startSpan(
      text(),
      {
        kind: pick([0, 1, 2, 3, 4]),
        startTime: time(),
        attributes: attributes(),
        links: some(() => ({ context: context(), attributes: attributes() })),
      },
      pick([ROOT_CONTEXT, trace.setSpanContext(ROOT_CONTEXT, context())]),
    );
    some(() => span.addEvent(text(), attributes(), time()));
    span.setStatus({ code: pick([0, 1, 2]), message: text() }).end(time());
  }
  return spans;
}

test("random spans decode to the same as from upstream's serializer", () => {
  for (let seed = 1; seed <= 60; seed++) {
    const spans = randomSpans(seed);
    const encoder = new ProtobufBatch(() => {});
    encoder.add(spans.slice(0, 5));
    encoder.add(spans.slice(5));
    const [{ body, spans: count }] = encoder.finish();
    expect(count).toBe(12);
    expect(decodeRequest(body, { defaults: true }), `seed ${seed}`).toEqual(
      decodeRequest(ProtobufTraceSerializer.serializeRequest(spans), { defaults: true }),
    );
  }
});

test('a request for which there is no memory counts as dropped', () => {
  const dropped = [];
  const encoder = new ProtobufBatch((count) => dropped.push(count)).add(randomSpans(1));
  encoder.request.finish = () => new Uint8Array(2 ** 53);
  expect(() => encoder.finish()).toThrow(RangeError);
  expect(dropped).toEqual([12]);
});

const burst = `const tracer = require('@opentelemetry/api').trace.getTracer('app');
  const burst = /* @notrace */ (count) => { for (let n = 0; n < count; n++) tracer.startSpan('job', { attributes: { n } }).end(); };`;
const upTo = (count) => Array.from({ length: count }, (_, n) => n);
const numbersOf = (spans) => spans.map((span) => span.attributes.n).sort((a, b) => a - b);

test.each(['http/protobuf', 'http/json'])(
  'a busy program sends each span once, in batches of the set size, and the last by its timer (%s)',
  async (protocol) => {
    const collector = await startCollector();
    startNode(['-r', 'callspan/register', 'app.js'], {
      cwd: writeApp({ 'app.js': `${burst} burst(1064); setTimeout(() => {}, 60_000);` }),
      env: {
        ...collector.env,
        OTEL_EXPORTER_OTLP_PROTOCOL: protocol,
        OTEL_BSP_MAX_EXPORT_BATCH_SIZE: '100',
        OTEL_BSP_SCHEDULE_DELAY: '100',
      },
    });
    await expect.poll(() => collector.spans.length, { timeout: 30_000 }).toBe(1064);
    expect(numbersOf(collector.spans)).toEqual(upTo(1064));
    const sizes = collector.requests.map(
      ({ body, headers }) => decodeSpans(body, headers['content-type']).length,
    );
    expect(sizes.sort((a, b) => a - b)).toEqual([64, ...Array(10).fill(100)]);
  },
);

test('a batch that is retried or split is not overwritten by the ones after it', async () => {
  const refusals = [undefined, undefined, 503, undefined, 413, undefined, undefined];
  const { spans, env } = await startCollector({
    answer(response, { index }) {
      const status = index < 21 && refusals[index % refusals.length];
      return status && setTimeout(() => response.writeHead(status).end(), 50);
    },
  });
  await runNode(['-r', 'callspan/register', 'app.js'], {
    cwd: writeApp({
      'app.js': `const tracer = require('@opentelemetry/api').trace.getTracer('app');
        let n = 0;
        const timer = setInterval(() => {
          for (let i = 0; i < 20; i++) tracer.startSpan('job', { attributes: { n: n++ } }).end();
          if (n === 1200) clearInterval(timer);
        }, 20);`,
    }),
    env: { ...env, OTEL_BSP_MAX_EXPORT_BATCH_SIZE: '20' },
  });
  expect(numbersOf(spans)).toEqual(upTo(1200));
});

test('spans that were encoded ahead of their batch survive a crash', async () => {
  const { spans, code } = await traceApp({
    'app.js': `${burst} burst(700); throw new Error('x');`,
  });
  expect(code).toBe(1);
  expect(numbersOf(spans)).toEqual(upTo(700));
});

test("and none is lost when the app's own SDK starts after them", async () => {
  const { spans, stdout } = await traceApp({
    'app.js': `${burst} burst(700);
      const { BasicTracerProvider, InMemorySpanExporter, SimpleSpanProcessor } = require('@opentelemetry/sdk-trace-base');
      const theirs = new InMemorySpanExporter();
      require('@opentelemetry/api').trace.setGlobalTracerProvider(new BasicTracerProvider({ spanProcessors: [new SimpleSpanProcessor(theirs)] }));
      setTimeout(() => console.log(JSON.stringify(theirs.getFinishedSpans().map(({ attributes }) => ({ attributes })))), 100);`,
  });
  expect(spans.length).toBeGreaterThan(512);
  expect(numbersOf([...spans, ...JSON.parse(stdout)])).toEqual(upTo(700));
});

test('a span that was given values of the wrong type is still sent', async () => {
  const { spans, stderr } = await traceApp({
    'app.js': `const tracer = require('@opentelemetry/api').trace.getTracer('app', 1);
      const sly = { toString: /* @notrace */ () => console.error('asked') };
      tracer.startSpan(7, { kind: 'server' }).addEvent(new Error('x')).setStatus({ code: 'ERROR' }).end();
      tracer.startSpan(sly, { kind: 1.5, startTime: [-5, 0] }).end();`,
  });
  expect(stderr).toBe('');
  expect(spans).toMatchObject([
    { name: '7', events: [{ name: '' }], failed: false },
    { name: '', start: 0 },
  ]);
});
