import { join } from 'node:path';
import plugin from 'callspan/esbuild';
import { build, buildSync } from 'esbuild';
import { describe, expect, test } from 'vitest';
import { runNode, traceApp, writeApp } from '../harness/app';
import { startCollector } from '../harness/collector';
import { outline, spanNamed } from '../harness/spans';

const untraced = (cwd, file) => runNode([file], { cwd });
const beforeNodeFrames = (stderr) => stderr.split(/\n +at /)[0];

describe.each(['cjs', 'mjs'])('a .%s file', (type) => {
  test('with a BOM, CRLF, non-ASCII text and spaces in its path traces like any other', async () => {
    const source =
      '\uFEFF// 漢字 😀\r\nconst größe = "😀";\r\nasync function größer() {\r\n  return await größe;\r\n}\r\ngrößer().then(console.log);';
    const { spans, stdout, stderr } = await traceApp({ [`my äpp #1/a b.${type}`]: source });
    expect({ stdout, stderr }).toEqual({ stdout: '😀\n', stderr: '' });
    expect(spanNamed(spans, 'größer').attributes).toMatchObject({
      'code.line.number': 3,
      'code.file.path': expect.stringContaining('my äpp #1/a b.'),
    });
  });

  test('over the size limit loads untouched, with one warning', async () => {
    const source = `function a() {} console.log(String(a)); a(); //${'x'.repeat(10 * 1024 * 1024)}`;
    const { spans, stdout, stderr } = await traceApp({ [`app.${type}`]: source });
    expect({ spans, stdout }).toEqual({ spans: [], stdout: 'function a() {}\n' });
    expect(stderr).toMatch(
      /^callspan: .*app\..js runs untraced, because it is larger than 10 MiB.*\n$/,
    );
  });

  test('that only Node can parse loads untouched, with one warning', async () => {
    const collectorless = { OTEL_TRACES_EXPORTER: 'none' };
    const cwd = writeApp({
      [`app.${type}`]: 'function a() { return %IsSmi(1); } console.log(a());',
    });
    const flags = ['--allow-natives-syntax', '--require', 'callspan/register', `app.${type}`];
    const { stdout, stderr } = await runNode(flags, { cwd, env: collectorless });
    expect(stdout).toBe('true\n');
    expect(stderr).toMatch(
      /^callspan: .*app\..js runs untraced, because it cannot be parsed.*line 1.*\n$/,
    );
  });

  test.each(['function a( {', 'function a(b) { let b; }'])(
    "has Node's own syntax error for %s",
    async (source) => {
      const run = await traceApp({ [`app.${type}`]: source });
      const plain = await untraced(run.cwd, `app.${type}`);
      expect(run.code).toBe(1);
      expect(plain.stderr).toContain('SyntaxError');
      expect(beforeNodeFrames(run.stderr)).toBe(beforeNodeFrames(plain.stderr));
    },
  );

  test("that crashes is reported with the user's line, as it is untraced", async () => {
    const run = await traceApp({
      [`app.${type}`]: `function a() {\n  throw new Error('boom');\n}\nfunction b() {\n  a();\n}\nsetTimeout(b);`,
    });
    const plain = await untraced(run.cwd, `app.${type}`);
    expect(plain.stderr).toContain("  throw new Error('boom');\n  ^\n");
    expect(beforeNodeFrames(run.stderr)).toBe(beforeNodeFrames(plain.stderr));
  });
});

test('the preload given twice, and http both required and imported, give one span a call', async () => {
  const { spans, stderr } = await traceApp(
    {
      'app.mjs': `import { get } from 'node:http'; import { createRequire } from 'node:module';
        function handle(request, response) { response.end(); }
        const server = createRequire(import.meta.url)('http').createServer(handle);
        server.listen(0, '127.0.0.1', () => get({ ...server.address(), host: '127.0.0.1', agent: false }, (r) => { r.resume(); server.close(); }));`,
    },
    {
      flags: ['--require', 'callspan/register', '--import', 'callspan/register'],
      env: { NODE_OPTIONS: '--require callspan/register' },
    },
  );
  expect(outline(spans)).toEqual(['GET', '  GET', '    handle']);
  expect(stderr).toBe('');
});

test('patched built-ins keep their properties', async () => {
  const { stdout } = await traceApp({
    'app.js': `const { promisify } = require('util'); const { exec, execFile } = require('child_process');
      async function main() {
        console.log(await promisify(setTimeout)(1, 'a'), setInterval.name, exec.length);
        console.log(await promisify(execFile)(process.execPath, ['-p', '1'], { env: {} }));
      }
      main();`,
  });
  expect(stdout).toBe("a setInterval 3\n{ stdout: '1\\n', stderr: '' }\n");
});

test('a NodeSDK in a bundle takes over from the flag, though it is another copy', async () => {
  const cwd = writeApp({
    'app.js': `new (require('callspan').NodeSDK)({ serviceName: 'own' }).start();
      function handle(request, response) { response.end(); }
      const server = require('http').createServer(handle).listen(0, '127.0.0.1', () =>
        require('http').get({ port: server.address().port, host: '127.0.0.1', agent: false }, (it) => (it.resume(), server.close())));`,
  });
  await build({
    entryPoints: [join(cwd, 'app.js')],
    outfile: join(cwd, 'out.js'),
    bundle: true,
    platform: 'node',
    plugins: [plugin()],
  });
  const { spans, env } = await startCollector();
  const { stderr } = await runNode(['--require', 'callspan/register', 'out.js'], { cwd, env });
  expect({ stderr, names: outline(spans) }).toEqual({
    stderr: '',
    names: ['GET', '  GET', '    handle'],
  });
  expect(new Set(spans.map((span) => span.resource['service.name']))).toEqual(new Set(['own']));
});

describe('where the load hooks come too late, one warning names the cause and the cure', () => {
  const lib = { 'lib.js': 'exports.work = function () {};' };

  test.each([
    [
      'app.js',
      `require('callspan/register'); function a() {} a();`,
      /app\.js was loaded before callspan.*--require callspan\/register/,
    ],
    [
      'app.mjs',
      `import 'callspan/register'; function a() {} a();`,
      /app\.mjs was loaded before callspan.*--require/,
    ],
    [
      'app.js',
      `const lib = require('./lib'); new (require('callspan').NodeSDK)().start(); lib.work();`,
      /lib\.js was loaded before callspan.*--require/,
    ],
    [
      'app.mjs',
      `import { NodeSDK } from 'callspan'; import lib from './lib.js'; new NodeSDK().start(); lib.work();`,
      /before callspan.*--import/,
    ],
  ])('%s: %s', async (file, source, warning) => {
    const { stderr, code } = await traceApp({ [file]: source, ...lib }, { flags: [] });
    expect(stderr).toMatch(warning);
    expect({ code, lines: stderr.trimEnd().split('\n').length }).toEqual({ code: 0, lines: 1 });
  });

  test('a bundle that holds callspan', async () => {
    const cwd = writeApp({
      'app.js': `new (require('callspan').NodeSDK)().start(); function a() { console.log('ran'); } a();`,
    });
    buildSync({
      entryPoints: [join(cwd, 'app.js')],
      outfile: join(cwd, 'out.js'),
      bundle: true,
      platform: 'node',
    });
    const { stdout, stderr } = await runNode(['out.js'], {
      cwd,
      env: { OTEL_TRACES_EXPORTER: 'none' },
    });
    expect(stdout).toBe('ran\n');
    expect(stderr).toMatch(/^callspan: callspan is bundled with the app.*plugin.*\n$/);
  });
});

test.each([
  ['a rejection', 'app.cjs', `async function a() { throw new Error('boom'); }\na();`],
  ['an error in a module', 'app.mjs', `const a = (it) => it.deep.value;\na({});`],
  ['syntax that Node rejects', 'app.cjs', `class A { @mark m() { return 1; } }\n@mark class B {}`],
])('%s on a line with added code quotes the line as written', async (_, file, source) => {
  const run = await traceApp({ [file]: source });
  const quoted = ({ stderr }) => stderr.split('\n').slice(0, 2);
  expect(quoted(run)).toEqual(quoted(await untraced(run.cwd, file)));
  expect(run.stderr).not.toContain('__cs');
});

test("tracing leaves RegExp.$1 alone, and never calls the app's clocks, timers or random numbers", async () => {
  const source = `'use strict'; let calls = 0;
    for (const [owner, key] of [[Math, 'random'], [Date, 'now'], [performance, 'now'], [globalThis, 'setTimeout']]) {
      const real = owner[key].bind(owner);
      owner[key] = /* @notrace */ (...args) => (calls++, real(...args));
    }
    function note(text) { throw new Error(text); }
    function main() {
      /(x)?id=(\\d+)(?=(..))/.test('an id=42, then'); try { note('a://b:c@d'); } catch {}
      console.log(calls, RegExp.$1, RegExp.$2, RegExp.$3, RegExp.lastParen, RegExp.lastMatch, RegExp.leftContext, RegExp.rightContext, RegExp.input);
    }
    main();`;
  const run = await traceApp({ 'app.js': source }, { env: { CALLSPAN_ARGS: 'true' } });
  expect(run.stdout).toBe((await untraced(run.cwd, 'app.js')).stdout);
  expect(run.stdout).toMatch(/^0  42 /);
  expect(outline(run.spans)).toEqual(['main', '  note !']);
});
