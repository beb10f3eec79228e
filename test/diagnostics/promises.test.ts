import { join } from 'node:path';
import ts from 'typescript';
import { describe, expect, test } from 'vitest';
import { root, runNode, traceApp, writeApp } from '../harness/app';
import { parentOf, spanNamed } from '../harness/spans';
import { places, runDoctor } from './run-doctor';

const ONLY = ['--only', 'unhandled,floating'];

test.each([
  ['unhandled', 8, 'checkout'],
  ['floating', 10, 'register'],
])('the %s example is found at line %i, and its twin is clean', async (kind, line, name) => {
  const folder = join(root, 'examples/doctor');
  const { findings, code } = await runDoctor(folder, [...ONLY, `${kind}.js`]);
  expect(findings).toMatchObject([{ kind, function: name, traceId: expect.any(String), count: 1 }]);
  expect(findings[0].frames[0]).toMatchObject({ file: join(folder, `${kind}.js`), line });
  expect(code).toBe(1);
  expect(await runDoctor(folder, [...ONLY, `${kind}.fixed.js`])).toMatchObject({
    findings: [],
    code: 0,
  });
});

describe('unhandled', () => {
  const diagnosed = (source, flags = []) =>
    traceApp(
      { 'app.js': source },
      { flags: [...flags, '-r', 'callspan/register'], env: { CALLSPAN_DIAGNOSE: 'unhandled' } },
    );

  test("shows the chain's end, the error's place, and their shared callers once", async () => {
    const { findings } = await runDoctor(
      {
        'app.js': `async function fail() { throw new TypeError('boom'); }
          function start() {
            fail()
              .then(() => {})
              .then(() => {});
          }
          function main() { start(); }
          main();`,
      },
      ['--only', 'unhandled', 'app.js'],
    );
    const lines = (frames) => frames.map((frame) => frame.line);
    expect(lines(findings[0].frames)).toEqual([5]);
    expect(findings[0].related.map(({ label, frames }) => [label, lines(frames)])).toEqual([
      ['the error was made', [1, 3]],
      ['both were called', [7, 8]],
    ]);
  });

  test("the app's own listener still runs, and reasons need not be errors", async () => {
    const { stdout, stderr, code } =
      await diagnosed(`process.on('unhandledRejection', (it) => console.log('own', it));
      Promise.reject({ code: 7 });
      Promise.reject();`);
    expect({ stdout, code }).toEqual({ stdout: 'own { code: 7 }\nown undefined\n', code: 0 });
    expect(stderr).toMatch(/\{"code":7\}\n +at app\.js:2\n[^]*undefined.*\n +at app\.js:3\n/);
  });

  test.each(['throw', 'strict', 'warn', 'none'])(
    'in the mode %s the process ends as it would',
    async (mode) => {
      const flag = `--unhandled-rejections=${mode}`;
      const run = await diagnosed(`Promise.reject(new Error('boom'));`, [flag]);
      expect(run.code).toBe((await runNode([flag, 'app.js'], { cwd: run.cwd })).code);
      expect(run.stderr.match(/callspan unhandled:.*\n.*app\.js:1/g)).toHaveLength(1);
    },
  );

  test('goes onto the trace of its request, whose span has ended, and repeats are counted', async () => {
    const { spans, stderr } = await diagnosed(`process.on('unhandledRejection', () => {});
      let release; const later = new Promise((done) => (release = done));
      function handle(req, res) { later.then(() => { throw new Error('late'); }); res.end(); }
      const server = require('http').createServer(handle).listen(0, '127.0.0.1', async () => {
        for (const path of ['/a', '/b']) await (await fetch('http://127.0.0.1:' + server.address().port + path)).text();
        server.close(); server.closeAllConnections(); release();
      });`);
    const found = spans.filter((span) => span.name === 'finding: unhandled');
    expect(
      found.map((span) => parentOf(spans, parentOf(spans, span)).attributes['url.path']),
    ).toEqual(['/a', '/b']);
    expect(found[0].attributes).toMatchObject({
      'callspan.finding.kind': 'unhandled',
      'code.line.number': 3,
    });
    expect(stderr.match(/callspan unhandled/g)).toHaveLength(1);
    expect(stderr).toContain('during GET /a');
  });
});

describe('floating', () => {
  const source = `const fs = require('fs/promises');
    const sleep = (ms) => new Promise((done) => setTimeout(done, ms));
    async function save() { await 1; await sleep(1); }
    function wrapped() { return save(); }
    async function main() {
      save(); // floats
      void save();
      wrapped(); // floats
      const unused = save(); // floats
      const dropped = save(); void dropped;
      save().then(() => {}); // floats as a chain
      save().then(() => {}, () => {}); // floats with two callbacks
      save().catch(() => {}).finally(() => {});
      save().catch(() => {}).then(() => {}); // floats as a chain
      [1].forEach(async () => { await sleep(1); }); // floats
      [1].map((n) => save(n)); // floats
      await [1].map(save); // floats
      let tail; tail = new Promise((release) => release(tail));
      await Promise.all([save(), 3, ...[1].map(async () => {})]);
      Promise.all([save()]); // floats
      fs.readFile(__filename); // floats
      await fs.readFile(__filename);
      new Promise(() => {}); // floats
      const a = save(), b = sleep(300); await sleep(200); await a; await b;
      setTimeout(async () => { await save(); });
      for await (const item of (async function* () { yield save(); })());
      await sleep(10);
    }
    main().catch(console.error);`;
  const marked = (pattern) =>
    source.split('\n').flatMap((line, index) => (pattern.test(line) ? [index + 1] : []));

  test.each([
    ['{}', /floats( as a chain)?$/, []],
    ['{}', /floats( as a chain)?$/, ['-r', 'callspan/register']],
    ['{ checkChains: false }', /floats$/, []],
    ['{ thenCompletes: false }', /floats/, []],
    [
      "{ ignore: [/app\\.js:6$/, 'wrapped()'] }",
      /^(?! *(save|wrapped)\(\);).*floats( as a chain)?$/,
      [],
    ],
  ])('with %s finds the lines that match %s %j', async (options, pattern, flags) => {
    const { stdout, stderr } = await traceApp(
      {
        'start.js': `const Native = Promise, lines = [];
          require('callspan/diagnostics').diagnose('floating', { timeoutMs: 50, ...${options}, onFinding: (it) => lines.push(it.frames[0].line) });
          process.on('exit', () => console.log(JSON.stringify([Promise === Native, lines.sort((a, b) => a - b)])));
          require('./app');`,
        'app.js': source,
      },
      { flags },
    );
    expect(stderr).toBe('');
    expect(JSON.parse(stdout)).toEqual([true, marked(pattern)]);
  });

  test('can throw in place of logging', async () => {
    const cwd = writeApp({
      'app.js': `require('callspan/diagnostics').diagnose('floating', { timeoutMs: 10, throws: true });
        (async () => {})();
        setTimeout(() => console.log('not reached'), 30000);`,
    });
    const { code, stdout, stderr } = await runNode(['app.js'], { cwd });
    expect({ code, stdout }).toEqual({ code: 1, stdout: '' });
    expect(stderr.match(/callspan floating: .*\n +at app\.js:2/g)).toHaveLength(1);
  });

  test('names the original line of compiled and of tsx-run TypeScript', async () => {
    const app = `interface A {\n  b: 1;\n}\nasync function save(): Promise<void> {}\nfunction main(): void {\n  save();\n  void save();\n}\nmain();`;
    const { outputText } = ts.transpileModule(app, {
      fileName: 'app.ts',
      compilerOptions: { inlineSourceMap: true, target: 'es2022' },
    });
    const files = { 'app.ts': app, 'app.js': outputText };
    expect(places((await runDoctor(files, [...ONLY, 'app.js'])).findings)).toEqual([
      'floating app.ts:6',
    ]);
    expect(
      places((await runDoctor(files, [...ONLY, '--require', 'tsx/cjs', 'app.ts'])).findings),
    ).toEqual(['floating app.ts:6']);
  });
});

describe('diagnose', () => {
  test('stops, survives a listener that throws, and refuses what it does not know', async () => {
    const cwd = writeApp({
      'app.js': `const { diagnose } = require('callspan/diagnostics');
        const watching = diagnose('floating', { onFinding() { throw new Error('mine'); }, internalFrames: true });
        for (const _ of [1, 2, 3]) (async () => {})();
        const [finding] = watching.stop();
        (async () => {})();
        console.log(finding.count, finding.frames.some((it) => it.file.startsWith('node:')), watching.stop().length);
        for (const args of [['nope'], ['floating', { timeoutMs: '1s' }], ['floating', { onFinding: 1 }]]) {
          try { diagnose(...args); } catch (error) { console.log(error.message.slice(10, 32)); }
        }`,
    });
    const { stdout, stderr } = await runNode(['app.js'], { cwd });
    expect(stdout).toBe(
      '3 true 1\nthere is no detector n\ntimeoutMs must be a nu\nonFinding must be a fu\n',
    );
    expect(stderr).toMatch(/^callspan: the onFinding listener failed: mine.*\n$/);
  });

  test('a detector that is off is not even loaded', async () => {
    const { stdout, spans } = await traceApp({
      'app.js': `async function main() {} main(); console.log(Object.keys(require.cache).filter((it) => /diagnostics/.test(it)));`,
    });
    expect(stdout).toBe('[]\n');
    expect(spanNamed(spans, 'main')).toBeDefined();
  });
});

describe('callspan doctor', () => {
  const buggy = `async function save() {}\nsave();\nconsole.log('out', process.argv[2]);`;

  test('runs a shebang command, adds up its processes, and ends with a summary', async () => {
    const cwd = writeApp({
      'node_modules/.bin/tool': `#!/usr/bin/env node\nfor (const n of '12') require('child_process').execFileSync(process.execPath, ['app.js', n], { stdio: 'inherit' });`,
      'app.js': buggy,
    });
    const { findings, stderr, code } = await runDoctor(cwd, [...ONLY, 'tool']);
    expect(findings).toMatchObject([{ kind: 'floating', count: 2 }]);
    expect(stderr).toMatch(
      /out 1[^]*out 2[^]*callspan doctor: 1 finding\n {2}floating {2}2× {2}app\.js:2 /,
    );
    expect(code).toBe(1);
  });

  test('says one thing of one bug, hides secrets, and takes back a leak that was closed after all', async () => {
    const { findings, stderr } = await runDoctor(
      {
        'app.js': `process.on('unhandledRejection', () => {});
          const server = require('http').createServer((req, res) => {
            Promise.reject(new Error('boom')).then(() => {});
            res.end(); server.close();
          }).listen(0, '127.0.0.1', () => require('net').connect(server.address().port, '127.0.0.1').resume().end('GET /?id=7&token=hunter2 HTTP/1.0\\r\\n\\r\\n'));
          let ticks = 0;
          server.on('close', () => setInterval(function () { if (++ticks === 20) clearInterval(this); }, 100));`,
      },
      ['--only', 'unhandled,floating,leaks', 'app.js'],
      { CALLSPAN_DIAGNOSE_LEAKS_MS: '100' },
    );
    expect(findings).toMatchObject([{ kind: 'unhandled', request: 'GET /?id=7&token=REDACTED' }]);
    expect(stderr).toContain('callspan leaks: the program has finished');
  });

  test("keeps the app's own failure as its exit code", async () => {
    const run = await runDoctor({ 'app.js': `${buggy}\nprocess.exit(9);` }, [...ONLY, 'app.js']);
    expect({ code: run.code, found: places(run.findings) }).toEqual({
      code: 9,
      found: ['floating app.js:2'],
    });
  });

  test('refuses an unknown detector', async () => {
    const run = await runNode(
      [join(root, 'dist/bin.js'), 'doctor', '--only', 'flaoting', 'app.js'],
      { cwd: writeApp({ 'app.js': buggy }) },
    );
    expect(run).toMatchObject({
      code: 2,
      stderr: expect.stringContaining('"flaoting" is no detector'),
    });
  });
});
