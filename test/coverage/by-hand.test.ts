import ts from 'typescript';
import { describe, expect, test } from 'vitest';
import { traceApp } from '../harness/app';
import { outline, spanNamed } from '../harness/spans';

describe.each([
  ['not transformed', '// @notrace-file\n'],
  ['also transformed', '//\n'],
])('code that is %s', (_, head) => {
  test('gets one span a call from traced and withSpan', async () => {
    const { spans, stdout, stderr } = await traceApp({
      'app.js': `${head}const { traced, withSpan } = require('callspan');
        const add = traced(function add(a, b) { return this.base + a + b; });
        const wait = traced(async (ms) => { await new Promise((done) => setTimeout(done, ms)); add.call({}); }, 'pause');
        const items = traced(function* items() { yield add.call({ base: 1 }, 1, 1); });
        const stream = traced(async function* stream() { yield* items(); });
        const fail = traced(function fail() { throw new TypeError('x'); });
        withSpan('job', async (span) => {
          span.setAttribute('own', true);
          console.log(add.name, add.length, add.call({ base: 1 }, 2, 3));
          await wait(40);
          for await (const item of stream()) console.log(item);
          try { fail(); } catch {}
          return 'end';
        }).then(console.log);`,
    });
    expect({ stdout, stderr }).toEqual({ stdout: 'add 2 6\n3\nend\n', stderr: '' });
    expect(outline(spans)).toEqual([
      'job',
      '  add',
      '  pause',
      '    add',
      '  stream',
      '    items',
      '      add',
      '  fail !',
    ]);
    expect(spanNamed(spans, 'pause').duration).toBeGreaterThan(30);
    expect(spanNamed(spans, 'job').attributes).toMatchObject({
      own: true,
      'code.line.number': 8,
      'code.file.path': expect.stringMatching(/app\.js$/),
    });
  });

  test.each([
    ['standard', false],
    ['legacy', true],
  ])('gets one span from a %s decorator, and its guard still applies', async (_, legacy) => {
    const source = `${head}import 'reflect-metadata';
      import { Traced } from 'callspan';
      // @notrace
      function Roles(role) { return (a, b, descriptor) => { Reflect.defineMetadata('role', role, descriptor?.value ?? a); }; }
      class Base {
        @Traced() @Roles('admin') async remove(id) { await 0; return id + this.size; }
        @Roles('user') @Traced('custom') list() {}
        @Traced() get size() { return 1; }
        @Traced() static make() { return new Derived(); }
      }
      class Derived extends Base {}
      const it = Base.make();
      it.list();
      it.remove(1).then((n) => console.log(n, it.remove.name, Reflect.getMetadata('role', it.remove), Reflect.getMetadata('role', it.list)));`;
    const { outputText } = ts.transpileModule(source, {
      compilerOptions: {
        module: 'commonjs',
        target: 'es2022',
        experimentalDecorators: legacy,
        inlineSourceMap: true,
        inlineSources: true,
      },
    });
    const { spans, stdout, stderr } = await traceApp({ 'app.js': outputText });
    expect({ stdout, stderr }).toEqual({ stdout: '2 remove admin user\n', stderr: '' });
    expect(outline(spans)).toEqual(['Base.make', 'custom', 'Base.remove', '  Base.get size']);
  });
});

test('withSpan is kept in lean, and does not swallow a callback that its function starts', async () => {
  const { spans } = await traceApp(
    {
      'app.js': `const { withSpan } = require('callspan');
        function main() { withSpan('all', () => [1].map(async () => { throw 1; })[0].catch(() => {})); withSpan('tiny', () => {}); }
        main();`,
    },
    { env: { CALLSPAN_DETAIL: 'lean', CALLSPAN_MIN_DURATION_MS: '5000' } },
  );
  expect(outline(spans)).toEqual(['main', '  all', '    <anonymous>:2 !', '  tiny']);
});

test('with no SDK the functions just run, and misuse is named', async () => {
  const { stdout } = await traceApp(
    {
      'app.js': `const { traced, withSpan } = require('callspan');
        console.log(traced((n) => n + 1)(1), withSpan('a', (span) => span.setAttribute('a', 1).isRecording()));
        try { withSpan('a'); } catch (error) { console.log(error.message); }`,
    },
    { flags: [] },
  );
  expect(stdout).toBe(
    '2 false\ncallspan: withSpan(name, fn) needs a function to trace, but got undefined.\n',
  );
});
