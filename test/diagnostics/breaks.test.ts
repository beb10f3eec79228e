import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { transformSync } from 'esbuild';
import { describe, expect, test } from 'vitest';
import { bin, root, runNode, traceApp, writeApp } from '../harness/app';
import { parentOf } from '../harness/spans';

const SDK = ['--require', 'callspan/register'];
const lineOf = (source, text) => source.split('\n').findIndex((line) => line.includes(text)) + 1;

const PRELUDE = `
const { checkpoint, assertContext, breaksHtml } = require('callspan/diagnostics');
const { bind } = require('callspan');
const waiting = [];
function enqueue(task) { waiting.push(task); }
const drain = setInterval(function drainQueue() {
  for (const task of waiting.splice(0)) task();
}, 1);
function check(start) {
  clearInterval(drain);
  try {
    assertContext(start);
    console.log('{"joined":true}');
  } catch (error) {
    const { finding, message, code } = error;
    console.log(JSON.stringify({ finding, message, code, html: breaksHtml([finding]) }));
  }
}
`;

async function run(body, flags) {
  const source = PRELUDE + body;
  const { stdout, stderr, cwd } = await traceApp({ 'app.js': source }, { flags });
  expect(stderr).toBe('');
  return { ...JSON.parse(stdout), source, file: join(cwd, 'app.js') };
}

describe.each([
  ['without the SDK', []],
  ['with the SDK', SDK],
])('assertContext %s', (_, flags) => {
  test('passes across awaits, timers, I/O, later checkpoints and bind', async () => {
    const { joined } = await run(
      `async function main() {
        const start = checkpoint();
        assertContext(start);
        await require('node:fs/promises').readFile(__filename);
        for (let i = 0; i < 200; i++) await checkpoint();
        setTimeout(() => process.nextTick(() => enqueue(bind(() => check(start)))));
      }
      void main();`,
      flags,
    );
    expect(joined).toBe(true);
  });

  test('names the line that hands the callback over, and shows both chains', async () => {
    const { finding, message, code, source, file } = await run(
      `function later(callback) { setTimeout(() => callback()); }
      function order() {
        const start = checkpoint();
        enqueue(() => { // here
          [1].forEach(() =>
            later(() => check(start)));
        });
      }
      order();`,
      flags,
    );
    const line = lineOf(source, '// here');
    expect(code).toBe('CALLSPAN_CONTEXT_BREAK');
    expect(finding).toMatchObject({ kind: 'breaks', frames: [{ file, line }] });
    expect(finding.details.type).toBe('lost');
    expect(message).toContain(`At app.js:${line}, wrap the callback that is given to enqueue()`);
    expect(message).toContain(`called from app.js:${lineOf(source, 'waiting.splice')}`);
    expect(message).toContain(
      `expected path: the checkpoint\n    at order (app.js:${lineOf(source, '= checkpoint()')})`,
    );
    expect(message).toMatch(/actual path: a timer\n {4}at later /);
  });

  test.each([
    ['by name', 'function done() { check(start); }\nenqueue(done); // here'],
    ['in a field', 'waiting[0] = () => check(start); // here'],
    ['in an object', '((job) => enqueue(job.run))({\nrun: () => check(start), // here\n});'],
  ])('finds a callback that is handed over %s', async (_how, code) => {
    const body = `function order() { const start = checkpoint();\n${code}\n}\norder();`;
    const { finding, source } = await run(body, flags);
    expect(finding.frames[0].line).toBe(lineOf(source, '// here'));
  });

  test('names the line in the original source', async () => {
    const source = `${PRELUDE}\ninterface Order {\n  id: number;\n}\nfunction order(): void {
      const start = checkpoint();
      enqueue(() => check(start)); // here
    }\norder();`;
    const { code } = transformSync(source, {
      loader: 'ts',
      sourcemap: 'inline',
      sourcefile: 'app.ts',
    });
    const { stdout, cwd } = await traceApp({ 'app.js': code }, { flags });
    expect(JSON.parse(stdout).finding.frames).toEqual([
      { file: join(cwd, 'app.ts'), line: lineOf(source, '// here') },
    ]);
  });

  test('an endless chain of checkpoints keeps neither memory nor a long message', async () => {
    const { stdout, stderr } = await traceApp(
      {
        'app.js': `const { checkpoint, assertContext } = require('callspan/diagnostics');
        async function heapAfter(rounds) {
          for (let i = 0; i < rounds; i++) {
            checkpoint();
            await new Promise(setImmediate);
            if (i % 500 === 0) gc();
          }
          gc();
          return process.memoryUsage().heapUsed;
        }
        let elsewhere;
        setImmediate(() => (elsewhere = checkpoint()));
        (async () => {
          const before = await heapAfter(1000);
          const grown = (await heapAfter(8000)) - before;
          try { assertContext(elsewhere); } catch ({ message }) {
            console.log(JSON.stringify({ grown, lines: message.split('\\n').length }));
          }
        })().catch(console.error);`,
      },
      { flags: ['--expose-gc', ...flags], env: { OTEL_TRACES_SAMPLER: 'always_off' } },
    );
    expect(stderr).toBe('');
    const { grown, lines } = JSON.parse(stdout);
    expect(grown).toBeLessThan(1_000_000);
    expect(lines).toBeLessThan(60);
  });
});

test('assertContext is quiet where callspan has repaired the context, and only there', async () => {
  const body = `const Bluebird = require('bluebird');
    const slow = new Bluebird((resolve) => enqueue(resolve));
    function order() {
      const start = checkpoint();
      slow.then(() => check(start));
    }
    order();`;
  expect((await run(body, SDK)).joined).toBe(true);
  expect((await run(body, [])).code).toBe('CALLSPAN_CONTEXT_BREAK');
});

test('a checkpoint changes neither the spans nor the context that a listener runs in', async () => {
  const outcome = async (call) => {
    const { stdout, spans } = await traceApp({
      'app.js': `const { checkpoint } = require('callspan/diagnostics');
      const bus = new (require('node:events'))();
      function heard() {}
      async function listen() { ${call}; bus.on('x', heard); await 0; afterwards(); }
      function afterwards() {}
      function speak() { bus.emit('x'); }
      async function main() { const done = listen(); speak(); await done; }
      main().then(console.log);`,
    });
    return [stdout, ...spans.map((span) => `${parentOf(spans, span)?.name} > ${span.name}`).sort()];
  };
  const plain = await outcome('');
  expect(plain).toContain('speak > heard');
  expect(await outcome('checkpoint()')).toEqual(plain);
});

test('bad arguments are refused with what to do', async () => {
  const { stdout } = await traceApp(
    {
      'app.js': `const api = require('callspan/diagnostics');
      for (const name of ['assertContext', 'requestCheckpoint', 'breaksHtml'])
        try { api[name]({}); } catch (error) { console.log(String(error)); }`,
    },
    { flags: [] },
  );
  expect(stdout).toMatch(
    /^TypeError.*needs what checkpoint\(\).*\nTypeError.*needs the breaks detector.*\nTypeError.*array of findings/,
  );
});

test("the page shows the user's text as text, and loads nothing", async () => {
  const { html } = await run(
    `const named = { '<img src=x>'() { const start = checkpoint(); enqueue(() => check(start)); } };
    named['<img src=x>']();`,
    [],
  );
  expect(html).toContain('&#60;img src=x&#62;');
  expect(html).not.toMatch(/<img|<script|<link|url\(|https?:/);
  expect(html).toMatch(/Expected path.*the checkpoint[^]*Actual path[^]*assertContext/);
});

describe('callspan doctor', () => {
  const doctor = (...args) => runNode([bin, 'doctor', '--only', 'breaks', '--json', ...args]);

  test('names the line of the example and both requests, and draws them', async () => {
    const file = join(root, 'examples/doctor/breaks.js');
    const page = join(writeApp({}), 'breaks.html');
    const { stdout, code } = await doctor('--html', page, file);
    const line = lineOf(readFileSync(file, 'utf8'), 'pool.acquire');
    expect(JSON.parse(stdout).findings).toMatchObject([
      {
        frames: [{ file, line }],
        request: 'GET /orders/2',
        details: { type: 'other-request', otherRequest: 'GET /orders/1' },
      },
    ]);
    expect(code).toBe(1);
    expect(readFileSync(page, 'utf8')).toContain(`At examples/doctor/breaks.js:${line}, wrap`);
  });

  test('finds nothing in the corrected example', async () => {
    const { stdout, code } = await doctor('examples/doctor/breaks.fixed.js');
    expect([JSON.parse(stdout).findings, code]).toEqual([[], 0]);
  });

  test('says so when it cannot write the page', async () => {
    const page = join(writeApp({}), 'absent/breaks.html');
    const { stderr, code } = await doctor('--html', page, 'examples/doctor/breaks.fixed.js');
    expect(stderr).toContain('could not write the page for --html');
    expect(code).toBe(1);
  });
});
