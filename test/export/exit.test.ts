import { describe, expect, test } from 'vitest';
import { runNode, startNode, traceApp, writeApp } from '../harness/app';
import { startCollector } from '../harness/collector';
import { outline, spanNamed } from '../harness/spans';

const FLAG = ['--require', 'callspan/register'];
const cutShort = (spans) =>
  spans
    .filter((span) => span.attributes['callspan.cut_short'])
    .map((span) => span.name)
    .sort();
const program = (end, head = '') => `${head}
  function finished() { require('@opentelemetry/api').trace.getActiveSpan(); }
  async function stuck() { await new Promise(() => {}); }
  async function main() { finished(); stuck(); setTimeout(() => { ${end} }, 1); await new Promise(() => {}); }
  main();`;

describe.each(['full', 'lean'])('in %s', (detail) => {
  test.each([
    ['a natural end', ''],
    ['process.exit()', 'process.exit(7)'],
    ['an uncaught exception', 'throw new Error("boom")'],
    ['an unhandled rejection', 'Promise.reject(new Error("boom"))'],
    ['SIGTERM to itself', 'process.kill(process.pid); console.log("not reached")'],
  ])('%s delivers finished and open spans, and ends as it does untraced', async (_, end) => {
    const head = `for (const event of ['beforeExit', 'exit']) process.on(event, (code) => console.log(event, code));`;
    const run = await traceApp(
      { 'app.js': program(end, head) },
      { env: { CALLSPAN_DETAIL: detail } },
    );
    const { code, signal, stdout } = await runNode(['app.js'], { cwd: run.cwd });
    expect(run).toMatchObject({ code, signal, stdout });
    expect(run.stderr).not.toContain('callspan:');
    expect(outline(run.spans).map((line) => line.replace(' !', ''))).toEqual([
      'main',
      '  finished',
      '  stuck',
    ]);
    expect(cutShort(run.spans)).toEqual(['main', 'stuck']);
  });
});

test("calls in the app's exit listener arrive, even if it exits again", async () => {
  const { spans, code } = await traceApp({
    'app.js': `function cleanUp() {} process.on('exit', () => { cleanUp(); process.exit(4); });`,
  });
  expect({ code, names: outline(spans) }).toEqual({ code: 4, names: ['cleanUp'] });
});

test("a crash in a request is on that request's trace", async () => {
  const { spans, code } = await traceApp({
    'app.js': `function broken() { throw new TypeError('boom'); }
      const server = require('http').createServer(() => setTimeout(broken)).listen(0, '127.0.0.1', () =>
        require('net').connect(server.address().port, '127.0.0.1').write('GET / HTTP/1.1\\r\\nhost: x\\r\\n\\r\\n'));`,
  });
  expect(code).toBe(1);
  expect(spanNamed(spans, 'broken')).toMatchObject({
    parentId: spanNamed(spans, 'GET').spanId,
    events: [{ name: 'exception' }],
  });
  expect(cutShort(spans)).toEqual(['GET']);
});

describe.each(['SIGTERM', 'SIGINT'])('%s', (signal) => {
  async function signalled(source, times = 1) {
    const collector = await startCollector();
    const app = startNode([...FLAG, 'app.js'], {
      cwd: writeApp({ 'app.js': source }),
      env: collector.env,
    });
    for (let i = 0; i < times; i++) {
      await app.waitFor(new RegExp(`ready ${i}`));
      app.child.kill(signal);
    }
    return { ...(await app.ended), spans: collector.spans };
  }
  const ready = `setInterval(() => {}, 1000); console.log('ready 0', process.listenerCount('${signal}'))`;

  test('with no handler flushes, and then kills', async () => {
    const run = await signalled(program(ready));
    expect(run).toMatchObject({ signal, stdout: 'ready 0 0\n', stderr: '' });
    expect(cutShort(run.spans)).toEqual(['main', 'stuck']);
  });

  test('with a handler that drains leaves the exit to the app', async () => {
    const head = `function drain() { setTimeout(() => process.exit(5), 300); } process.on('${signal}', drain);`;
    const run = await signalled(program(ready, head));
    expect(run).toMatchObject({ code: 5, stdout: 'ready 0 1\n' });
    expect(run.spans.map((span) => span.name)).toContain('drain');
  });

  test('kills the second time, after a handler for once', async () => {
    const run = await signalled(
      program(ready, `process.once('${signal}', () => console.log('ready 1'));`),
      2,
    );
    expect(run.signal).toBe(signal);
    expect(run.spans).toHaveLength(3);
  });

  test('under signal-exit runs its callback, and kills', async () => {
    const run = await signalled(
      program(ready, `require('signal-exit').onExit((_, by) => void console.log(by));`),
    );
    expect(run).toMatchObject({ signal, stdout: `ready 0 1\n${signal}\n` });
    expect(run.spans).toHaveLength(3);
  });

  test('kills a program that is stuck in a loop, and shows where', async () => {
    // The flush makes sure that the background thread is up.
    const run = await signalled(`const { NodeSDK, traced } = require('callspan');
      const sdk = new NodeSDK(); sdk.start();
      traced(function first() {})();
      const spin = traced(function spin() { require('fs').writeSync(1, 'ready 0'); for (;;); });
      sdk.forceFlush().then(spin);`);
    expect(run).toMatchObject({ signal, stderr: '' });
    expect(cutShort(run.spans)).toEqual(['spin']);
  });
});

describe('the end is late by one deadline at most', () => {
  // A long deadline tells "waited for it" from "did not" without measuring a short time.
  const ends = ['', 'process.exit(0)'];

  test.each(ends)('a refusing collector is not waited for (%s)', async (end) => {
    const gone = await startCollector();
    await gone.close();
    const cwd = writeApp({ 'app.js': program(end) });
    const run = await runNode([...FLAG, 'app.js'], {
      cwd,
      env: { ...gone.env, CALLSPAN_EXIT_TIMEOUT_MS: '600000' },
    });
    expect(run.code).toBe(0);
    expect(run.stderr).toMatch(/^callspan: .*ECONNREFUSED.*\n$/);
  });

  test.each(ends)(
    'a silent collector gets the default deadline, not the request timeout (%s)',
    async (end) => {
      const { url } = await startCollector({ answer: () => true });
      const env = {
        OTEL_EXPORTER_OTLP_ENDPOINT: url,
        OTEL_EXPORTER_OTLP_TIMEOUT: '600000',
        OTEL_BSP_SCHEDULE_DELAY: '0',
      };
      const run = await runNode([...FLAG, 'app.js'], {
        cwd: writeApp({ 'app.js': program(end) }),
        env,
      });
      expect(run.code).toBe(0);
      expect(run.stderr).toMatch(/^callspan: .*no answer in time.*\n$/);
    },
  );
});

describe("with the app's own exporter", () => {
  const setUp = (options) => `const { NodeSDK } = require('callspan');
    const { BatchSpanProcessor } = require('@opentelemetry/sdk-trace-base');
    const { OTLPTraceExporter } = require('@opentelemetry/exporter-trace-otlp-http');
    const slow = { export: (spans, done) => setTimeout(() => (console.log('sent', spans.length), done({ code: 0 })), 20), shutdown() {} };
    const stuck = { export: () => setInterval(() => {}, 100), shutdown() {} };
    new NodeSDK(${options}).start();`;
  const run = (options, end, head, env) =>
    traceApp(
      { 'app.js': program(end, head), 'tracing.js': setUp(options) },
      { flags: ['-r', './tracing.js'], env },
    );

  test.each([
    ['{ traceExporter: new OTLPTraceExporter({ headers: { key: "k" } }) }', 'process.exit(1)'],
    ['{ traceExporter: new OTLPTraceExporter({ headers: { key: "k" } }) }', ''],
    [
      '{ spanProcessors: [new BatchSpanProcessor(new OTLPTraceExporter({ headers: { key: "k" } }))] }',
      'throw 1',
    ],
  ])("upstream's delivers each span once: %s, %s", async (options, end) => {
    const { spans, collector } = await run(options, end);
    expect(spans.map((span) => span.name).sort()).toEqual(['finished', 'main', 'stuck']);
    expect(collector.requests[0].headers.key).toBe('k');
  });

  test("any other delivers at a natural end, and the app hears 'beforeExit' once", async () => {
    const { stdout } = await run(
      '{ traceExporter: slow }',
      '',
      `process.on('beforeExit', () => console.log('before'));`,
    );
    expect(stdout).toBe('sent 1\nbefore\n');
    expect((await run('{ traceExporter: slow }', '')).stdout).toBe('sent 3\n');
  });

  test('a loss on process.exit() is reported', async () => {
    const { stderr } = await run('{ traceExporter: slow }', 'process.exit()');
    expect(stderr).toMatch(/^callspan: 3 spans may be lost.*shutdown.*\n$/);
  });

  test('one that never finishes does not keep the program alive', async () => {
    const result = await run('{ traceExporter: stuck }', 'process.exitCode = 3', '', {
      CALLSPAN_EXIT_TIMEOUT_MS: '200',
    });
    expect(result.code).toBe(3);
    expect(result.stderr).toMatch(/^callspan: spans are dropped.*did not finish in time.*\n$/);
  });
});

test('the spans of a worker thread arrive when it is terminated, or outlived by the exit', async () => {
  const { spans, stderr } = await traceApp({
    'app.js': `const { Worker } = require('worker_threads');
      const first = new Worker('./worker.js');
      first.once('message', () => first.terminate().then(() => new Worker('./worker.js').once('message', () => process.exit())));`,
    'worker.js': `function job() {} job(); require('worker_threads').parentPort.postMessage(1); setInterval(() => {}, 100);`,
  });
  expect({ stderr, names: outline(spans) }).toEqual({ stderr: '', names: ['job', 'job'] });
});

test('a processor or exporter that throws never reaches the app', async () => {
  const { stdout, stderr, code } = await traceApp(
    {
      'app.js': `const { NodeSDK, CallspanSpanProcessor, withSpan } = require('callspan');
        const fail = () => { throw new Error('broken'); };
        class Throws { onStart = fail; onEnding = fail; onEnd = fail; forceFlush = fail; shutdown = fail; }
        class Rejects { async onStart() { fail(); } async onEnd() { fail(); } async forceFlush() { fail(); } async shutdown() { fail(); } }
        class Exporter { export = fail; shutdown = fail; }
        const sdk = new NodeSDK({ spanProcessors: [new Throws(), new Rejects(), new CallspanSpanProcessor(new Exporter())] });
        sdk.start();
        withSpan('a', () => require('@opentelemetry/api').trace.getTracer('app').startSpan('b').end());
        sdk.forceFlush().then(() => sdk.shutdown()).then(() => console.log('dropped', sdk.droppedSpans));`,
    },
    { flags: [] },
  );
  expect({ stdout, code }).toEqual({ stdout: 'dropped 2\n', code: 0 });
  for (const name of ['processor Throws', 'processor Rejects', 'exporter Exporter']) {
    expect(stderr.split(`${name} failed`)).toHaveLength(2);
  }
});

test("a worker's finished and open spans arrive when the main thread exits", async () => {
  const { spans } = await traceApp({
    'app.js': `new (require('worker_threads').Worker)('./worker.js').once('message', () => setTimeout(process.exit, 500));`,
    'worker.js': `function done() {}
      async function open() { done(); require('worker_threads').parentPort.postMessage(1); await new Promise((end) => setTimeout(end, 1e6)); }
      open();`,
  });
  expect(outline(spans)).toEqual(['open', '  done']);
  expect(cutShort(spans)).toEqual(['open']);
});

test('spans arrive when a handler of uncaught errors throws again', async () => {
  const head = `process.on('uncaughtException', (error) => { throw error; });`;
  const { spans, code } = await traceApp({ 'app.js': program('throw new Error("boom")', head) });
  expect({ code, open: cutShort(spans) }).toEqual({ code: 7, open: ['main', 'stuck'] });
});

test.each([
  [
    'during a synchronous child',
    `require('child_process').spawnSync('sh', ['-c', 'kill -INT ' + process.pid]);`,
  ],
  [
    'after process.removeAllListeners()',
    `process.removeAllListeners(); process.kill(process.pid, 'SIGINT');`,
  ],
])('a signal %s stops the program where it stands', async (_, step) => {
  const run = await traceApp({
    'app.js': `function deploy() { ${step} console.log('next step'); } deploy();`,
  });
  expect(run).toMatchObject({ signal: 'SIGINT', stdout: '' });
});
