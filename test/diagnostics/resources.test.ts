import { expect, test } from 'vitest';
import { bin, runNode, writeApp } from '../harness/app';
import { startCollector } from '../harness/collector';

const APP = `async function go() { await null; }
  function start() { return go(); }
  setTimeout(function tick() { start(); }, 5);`;

const watch = (source) =>
  runNode(['app.js'], {
    cwd: writeApp({
      'app.js': `const { watchResources } = require('callspan/diagnostics');\n${source}`,
    }),
  });

test('--resources prints each step with its ids and duration, indented under its callback', async () => {
  const cwd = writeApp({ 'app.js': APP });
  const { stderr, stdout, code } = await runNode([bin, 'run', '--resources', 'app.js'], { cwd });
  const [, id] = /init +Timeout #(\d+)/.exec(stderr);
  expect(stderr).toMatch(/^ +[\d.]+ init +Timeout #\d+ {2}trigger #1, execution #1\n/);
  for (const line of [
    `before +Timeout #${id} {2}[\\d.]+ ms after init`,
    `│ init +PROMISE #\\d+ {2}trigger #${id}, execution #${id}`,
    `│ resolve PROMISE #\\d+ {2}[\\d.]+ ms after init`,
    `after +Timeout #${id} {2}ran [\\d.]+ ms`,
    `destroy Timeout #${id} {2}lived [\\d.]+ ms`,
  ])
    expect(stderr).toMatch(new RegExp(`^ +[\\d.]+ ${line}$`, 'm'));
  expect([stdout, code]).toEqual(['', 0]);
});

test('tracing and exporting add no resource to the timeline', async () => {
  const collector = await startCollector();
  const traced = await runNode(['--require', 'callspan/register', 'app.js'], {
    cwd: writeApp({ 'app.js': APP }),
    env: { ...collector.env, CALLSPAN_RESOURCES: 'true' },
  });
  const plain = await watch(
    `watchResources(({ event, type }) => event === 'init' && console.log(type)); ${APP}`,
  );
  const types = [...traced.stderr.matchAll(/init +(\w+) #/g)].map(([, type]) => type);
  expect(types).toEqual(plain.stdout.trim().split('\n'));
  expect(collector.spans.map((span) => span.name)).toContain('tick');
});

test('a listener gets the life of a resource in order, and nothing after it is stopped', async () => {
  const { stdout } = await watch(`const events = [], stop = watchResources((it) => events.push(it));
    setImmediate(() => {
      for (const end = performance.now() + 10; performance.now() < end; );
      setTimeout(() => setImmediate(() => { stop(); require('node:fs').stat('.', () => {}); }), 5);
    });
    process.on('exit', () => console.log(JSON.stringify(events)));`);
  const events = JSON.parse(stdout);
  const first = events.filter(({ asyncId }) => asyncId === events[0].asyncId);
  expect(first.map(({ event }) => event)).toEqual(['init', 'before', 'after', 'destroy']);
  expect(first[2].durationMs).toBeGreaterThanOrEqual(10);
  expect(events.find(({ type }) => type === 'Timeout')).toMatchObject({
    event: 'init',
    triggerAsyncId: first[0].asyncId,
    executionAsyncId: first[0].asyncId,
    depth: 1,
  });
  expect(new Set(events.map(({ type }) => type))).toEqual(new Set(['Immediate', 'Timeout']));
});

test('a listener that is not a function is refused at once', async () => {
  const { stderr } = await watch('watchResources({ init() {} });');
  expect(stderr).toContain('TypeError: callspan: watchResources() takes a function');
});

test.each(['', 'async'])('a %s listener that throws is reported once', async (kind) => {
  const { stdout, stderr, code } = await watch(`
    watchResources(${kind} () => { throw new Error('oops'); });
    setTimeout(() => setTimeout(() => console.log('done'), 50), 50);`);
  expect([stdout, code]).toEqual(['done\n', 0]);
  expect(stderr.match(/listener failed: oops/g)).toHaveLength(1);
});

test('what a listener schedules is left out, however far it goes', async () => {
  const { stdout } = await watch(`
    watchResources(async ({ event, type }) => {
      console.log(event, type);
      await require('node:fs/promises').stat('.');
      setImmediate(() => process.nextTick(() => {}));
    });
    setTimeout(() => {}, 200);`);
  expect(stdout).toMatch(/^init Timeout\nbefore Timeout\nafter Timeout\n(destroy Timeout\n)?$/);
});

test("a listener that writes to the app's own file stream lets the program end", async () => {
  const { code, stdout } = await watch(`const log = require('node:fs').createWriteStream('log');
    watchResources((event) => log.write(JSON.stringify(event)));
    setTimeout(() => log.write('app'), 200);
    process.on('exit', () => console.log(log.bytesWritten > 100));`);
  expect([code, stdout]).toEqual([0, 'true\n']);
});
