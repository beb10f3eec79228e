// The script-tag build in a realm with only timers and fetch: no document, performance, URL,
// TextEncoder or crypto. Time passes only when a test says so.
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { createContext, runInContext } from 'node:vm';
import { gzipSync } from 'node:zlib';
import { expect, it } from 'vitest';
import { root } from '../harness/app';
import { startCollector } from '../harness/collector';
import { outline } from '../harness/spans';
import { patiently, standalone, start } from './site';

async function bare({ answer, options = '' } = {}) {
  const collector = await startCollector({ answer });
  const timers = new Set();
  const realm = createContext({
    fetch,
    setTimeout(task, delayMs) {
      const timer = { task, delayMs };
      timers.add(timer);
      return timer;
    },
    clearTimeout: (timer) => timers.delete(timer),
  });
  const run = (code) => runInContext(code, realm);
  run(standalone);
  run(start(`endpoint: '${collector.url}', ${options}`));
  const send = (...names) =>
    run(`for (const name of ${JSON.stringify(names)}) callspan.withSpan(name, () => {});
      tracing.forceFlush()`);
  return { ...collector, run, send, timers, logged: realm.logged };
}

const reply = (response, status, headers, body) => response.writeHead(status, headers).end(body);

it('is at most 30 kB gzipped, API included, and imports nothing of Node', () => {
  expect(gzipSync(standalone).length).toBeLessThanOrEqual(30_000);
  const esm = readFileSync(join(root, 'dist/lib/web.mjs'), 'utf8');
  const imported = [
    ...esm.matchAll(/(?:\b(?:from|import) |\b(?:require|import)\()"([\w@:/-]+)"[;)]/g),
  ];
  expect(new Set(imported.map(([, name]) => name))).toEqual(new Set(['@opentelemetry/api']));
});

it('traces and exports with none of the globals of a page', async () => {
  const { run, spans, requests, logged } = await bare({
    options: `serviceVersion: '2', headers: { 'x-key': 'k' }`,
  });
  await run(`callspan.withSpan('outer', (span) => {
    span.setAttributes({ text: 'é😀', nan: NaN, huge: 1e21, list: [1.5, 2], yes: true });
    return Promise.resolve().then(callspan.traced(function inner() {}));
  }).then(tracing.shutdown)`);
  expect(outline(spans)).toEqual(['outer', '  inner']);
  expect(spans[1]).toMatchObject({
    attributes: { text: 'é😀', nan: 'NaN', huge: 1e21, list: [1.5, 2], yes: true },
    resource: { 'service.name': 'page', 'service.version': '2' },
  });
  expect(Math.abs(spans[1].start - Date.now())).toBeLessThan(120_000);
  expect(requests).toMatchObject([{ url: '/v1/traces', headers: { 'x-key': 'k' } }]);
  expect(logged).toEqual([]);
});

it('waits as long as a 429 asks, and loses nothing', async () => {
  const { send, spans, timers, logged } = await bare({
    answer: (response, { index }) => index === 0 && reply(response, 429, { 'retry-after': 7 }),
  });
  await send('a');
  expect([...timers].map(({ delayMs }) => delayMs)).toEqual([7000]);
  [...timers][0].task();
  await expect.poll(() => outline(spans), patiently).toEqual(['a']);
  expect(logged).toEqual([]);
});

it.each([
  [503, 4, /1 spans could not be sent to http:.*\/v1\/traces \(HTTP 503\)/],
  [401, 1, /HTTP 401.*Check the headers option/],
  [200, 1, /rejected 1 spans: too old/],
])('after the answer %i makes %i attempts, and says what was lost', async (status, tries, text) => {
  const body = JSON.stringify({ partialSuccess: { rejectedSpans: '1', errorMessage: 'too old' } });
  const { send, requests, logged } = await bare({
    answer: (response) => reply(response, status, {}, body),
  });
  await send('a');
  for (let i = 0; i < 6; i++) await send();
  expect(requests).toHaveLength(tries);
  expect(logged).toEqual([expect.stringMatching(text)]);
});

it('shuts down though the collector never answers', async () => {
  const { run, timers, logged } = await bare({ answer: () => true });
  const done = run(`callspan.withSpan('a', () => {}); tracing.shutdown()`);
  for (const { task } of timers) task();
  await done;
  expect(logged).toEqual([expect.stringContaining('(no answer)')]);
});

it('splits a request that is too large', async () => {
  const { send, spans } = await bare({
    answer: (response, { body }) => body.length > 3500 && reply(response, 413),
  });
  await send(...['a', 'b', 'c'].map((letter) => letter.repeat(1000)));
  expect(spans).toHaveLength(3);
});

it('holds at most 4 MB, says so once, and has room again when that is sent', async () => {
  const { run, send, spans, logged } = await bare();
  await run(`for (let i = 0; i < 10; i++) callspan.withSpan('big', (span) => void span.setAttribute('a', 'x'.repeat(9e5)));
    tracing.forceFlush()`);
  await send('y'.repeat(3e5));
  expect(spans).toHaveLength(5);
  expect(logged).toEqual([expect.stringContaining('4 MB of spans are waiting')]);
});

it.each([
  [`endpoint: 'localhost:4318'`, 'tracing is not started: the option endpoint takes a URL', 0],
  [`serviceName: undefined`, 'Set the option serviceName', 1],
  [`sampleRatio: 2`, 'sampleRatio is ignored. It takes a number from 0 to 1', 1],
  [`headers: { a: 'secret\\n' }`, 'headers is ignored', 1],
  [`propagateTo: ['api.example.com']`, 'propagateTo is ignored', 1],
  [`maxSpan: 5`, 'there is no option maxSpan', 1],
])('explains the option %s', async (options, message, count) => {
  const { send, spans, logged } = await bare({ options });
  await send('a');
  expect(logged).toEqual([expect.stringContaining(message)]);
  expect(spans).toHaveLength(count);
});

it('starts once, and again after a shutdown', async () => {
  const { run, send, spans, url, logged } = await bare({ options: 'sampleRatio: 0' });
  expect(run(`callspan.startTracing({}) === tracing`)).toBe(true);
  expect(logged).toEqual([expect.stringContaining('already started')]);
  await send('unsampled');
  await run('tracing.shutdown()');
  run(start(`endpoint: '${url}/v1/traces'`));
  await send('a');
  expect(outline(spans)).toEqual(['a']);
});
