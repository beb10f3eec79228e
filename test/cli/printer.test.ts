import { expect, test, vi } from 'vitest';
import { bin, runNode, startNode, writeApp } from '../harness/app';

const start = (app, { env, files } = {}) =>
  startNode([bin, 'run', 'app.js'], { cwd: writeApp({ 'app.js': app, ...files }), env });
const run = (app, options) => start(app, options).ended;
const treesOf = (stderr) => stderr.split(/^(?=\[.*\] trace )/m).slice(1);
const printed = ({ output }, pattern) =>
  vi.waitFor(() => expect(output.stderr).toMatch(pattern), { timeout: 20_000 });

const API = `const { trace, context } = require('@opentelemetry/api');
  const tracer = trace.getTracer('app');`;

test('OTEL_TRACES_EXPORTER=console prints the tree without the command', async () => {
  const { stderr } = await runNode(['--require', 'callspan/register', 'app.js'], {
    cwd: writeApp({
      'app.js': 'function tiny() {}\n(function all() { for (let i = 0; i < 50; i++) tiny(); })()',
    }),
    env: { OTEL_TRACES_EXPORTER: 'console' },
  });
  expect(stderr).toMatch(/^all .*app\.js:2$/m);
  expect(stderr).toMatch(/─ tiny ×\d+ .*┅.*app\.js:1$/m);
});

test('a trace is printed while the app runs, and a late span says what it continues', async () => {
  const app = start(`function late() {}
    function first() { process.stdin.on('data', require('node:async_hooks').AsyncResource.bind(late)); }
    first();`);
  await printed(app, /^first /m);
  app.child.stdin.end('go');
  const [first, second] = treesOf((await app.ended).stderr);
  expect(second).toMatch(/continues first\nlate /);
  expect(/trace \w+/.exec(second)[0]).toBe(/trace \w+/.exec(first)[0]);
});

test('a crash prints its trace, with the error and its cause once', async () => {
  const { stderr, code } = await run(`
    function inner() { throw new TypeError('bad cart', { cause: new Error('no rows') }); }
    function outer() { inner(); }
    outer();`);
  expect(code).toBe(1);
  expect(stderr).toMatch(
    /^outer ✗.*\n└─ inner ✗.*\n +TypeError: bad cart\n +caused by Error: no rows$/m,
  );
});

test('spans that are open at exit are shown as cut short', async () => {
  const { stderr, code } = await run(`${API} tracer.startSpan('job'); process.exit(3);`);
  expect({ code, stderr }).toEqual({ code: 3, stderr: expect.stringContaining('job (cut short)') });
});

test.each([
  [{}, false],
  [{ FORCE_COLOR: '1' }, true],
  [{ FORCE_COLOR: '0' }, false],
])('with %o and no terminal, colour is %s and COLUMNS sets the width', async (env, coloured) => {
  const app = `${API} tracer.startSpan('x'.repeat(200)).end();`;
  const { stderr } = await run(app, { env: { ...env, COLUMNS: '44' } });
  expect(stderr.includes('\u001b[')).toBe(coloured);
  expect(/x+…/.exec(stderr)[0].length).toBeLessThan(44);
});

test('a trace that never finishes is printed in pieces, and no span is lost', async () => {
  const { stderr } = await run(`${API}
    const parent = trace.setSpan(context.active(), tracer.startSpan('forever'));
    for (let i = 0; i < 25000; i++) tracer.startSpan('step', {}, parent).end();
    require('node:fs').writeSync(1, 'done');`);
  expect(treesOf(stderr)).toHaveLength(2);
  expect(stderr).toContain('forever (still running)');
  expect(stderr.match(/step /g).length).toBeGreaterThanOrEqual(25_000);
});

const FLOOD = `${API} process.stderr.write('');
  for (let i = 0; i < 5000; i++) tracer.startSpan('step').end();
  console.log('done');`;

test('a full stderr pipe is waited for', async () => {
  const app = start(FLOOD);
  app.child.stderr.pause();
  await app.waitFor(/done/);
  setTimeout(() => app.child.stderr.resume(), 200);
  expect(treesOf((await app.ended).stderr)).toHaveLength(5000);
});

test('a closed stderr does not harm the app', async () => {
  const app = start(FLOOD.replace("process.stderr.write('');", ''));
  app.child.stderr.destroy();
  expect(await app.ended).toMatchObject({ code: 0, stdout: 'done\n' });
});

test('a child process is traced, and the stderr that the app reads from it stays clean', async () => {
  const { stdout, stderr } = await run(
    `const { stderr } = require('node:child_process').spawnSync(process.execPath, ['child.js']);
    console.log(JSON.stringify(String(stderr)));`,
    { files: { 'child.js': 'function work() {}\nwork();' } },
  );
  expect(stdout).toBe('""\n');
  expect(stderr).toMatch(/^work .*child\.js:1$/m);
});

const caller = (afterCall) => `
  const server = require('node:child_process').fork('server.js');
  async function call(port) {
    await fetch('http://127.0.0.1:' + port + '/ping').catch(() => {});
    ${afterCall}
  }
  server.on('message', call);`;
const server = (answer) => ({
  'server.js': `const server = require('node:http').createServer(function answer(_, response) { ${answer} });
    server.listen(0, '127.0.0.1', () => process.send(server.address().port));
    process.on('disconnect', () => process.exit());`,
});

test('a trace across two processes is one tree, even when the one called exits midway', async () => {
  const { stderr } = await run(caller(''), { files: server('process.exit(1)') });
  expect(treesOf(stderr)).toHaveLength(1);
  expect(stderr).toMatch(/^call .*\n└─ → GET \/ping ✗[^]*└─ GET \/ping .*cut short/m);
});

test('a process that is killed outright does not hold back the rest of the trace', async () => {
  const app = start(caller('process.stdin.resume();'), {
    files: server('process.kill(process.pid, "SIGKILL")'),
  });
  await printed(app, /^call .*\n└─ → GET \/ping ✗/m);
  app.child.stdin.end();
  expect((await app.ended).code).toBe(0);
});
