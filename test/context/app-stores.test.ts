import { expect, test } from 'vitest';
import { runNode, traceApp } from '../harness/app';
import { randomFrom } from '../harness/random';
import { outline, spanNamed } from '../harness/spans';

/** Functions that call each other, and change and print two stores of the app's on the way. */
function programFor(seed) {
  const random = randomFrom(seed);
  const pick = (list) => list[Math.floor(random() * list.length)];
  const kinds = Array.from({ length: 6 }, () => pick(['', 'async', 'async']));
  const functions = kinds.map((kind, n) => {
    const statements = Array.from({ length: 5 }, (_, i) => {
      const [store, value] = [pick(['a', 'b']), `'${n}.${i}'`];
      const callee = n < 5 ? `f${n + 1 + Math.floor(random() * (5 - n))}` : 'Object';
      return pick([
        `${store}.enterWith(${value})`,
        `${store}.run(${value}, ${callee})`,
        `${callee}()`,
        `${callee}()`,
        `context.with(context.active(), ${callee})`,
        `context.with(ROOT_CONTEXT, ${callee})`,
        ...(kind ? ['await null', `await ${callee}()`, 'await new Promise(setImmediate)'] : []),
      ]);
    });
    const body = statements.map(
      (it, i) => `${it}; seen.push('${n}.${i}', a.getStore(), b.getStore());`,
    );
    return `${kind} function f${n}() { ${body.join('\n')} }`;
  });
  return `async () => {
    const seen = [];
    ${functions.join('\n')}
    await f0();
    for (let i = 0; i < 50; i++) await new Promise(setImmediate);
    console.log(${seed}, seen.join());
  }`;
}

test.each(['full', 'lean'])(
  "the app's own stores hold what they hold untraced, in %s",
  async (detail) => {
    const programs = Array.from({ length: 80 }, (_, i) => programFor(i + 1));
    const { stdout, spans, cwd } = await traceApp(
      {
        'app.js': `const { AsyncLocalStorage } = require('node:async_hooks');
        const { context, ROOT_CONTEXT } = require('@opentelemetry/api');
        const [a, b] = [new AsyncLocalStorage(), new AsyncLocalStorage()];
        a.run(0, () => b.run(0, () => {}));
        async function main() { for (const program of [${programs}]) await program(); }
        main();`,
      },
      { env: { CALLSPAN_DETAIL: detail, CALLSPAN_MUTE: 'false' } },
    );
    const plain = await runNode(['app.js'], { cwd });
    expect(plain.stdout.split('\n')).toHaveLength(81);
    expect(stdout).toBe(plain.stdout);
    expect(spanNamed(spans, 'main')).toBeDefined();
  },
);

test('a store that is first used deep in a trace holds what it holds untraced', async () => {
  const programs = Array.from({ length: 80 }, (_, i) => programFor(i + 101));
  const { stdout, spans, cwd } = await traceApp(
    {
      'app.js': `const { AsyncLocalStorage } = require('node:async_hooks');
        const { context, ROOT_CONTEXT } = require('@opentelemetry/api');
        const [a, b] = [new AsyncLocalStorage(), new AsyncLocalStorage()];
        function main() { for (const program of [${programs}]) setImmediate(program); }
        main();`,
    },
    { env: { CALLSPAN_MUTE: 'false' } },
  );
  const plain = await runNode(['app.js'], { cwd });
  expect(plain.stdout.split('\n')).toHaveLength(81);
  expect(stdout).toBe(plain.stdout);
  expect(spanNamed(spans, 'main')).toBeDefined();
});

test("the trace goes on through each use of the app's store", async () => {
  const { spans } = await traceApp({
    'app.js': `const { AsyncLocalStorage } = require('node:async_hooks');
      const store = new AsyncLocalStorage();
      function disabled() {} function snapshot() {} function run() {} function exit() {} function entered() {}
      async function main() {
        store.disable();
        await null;
        disabled();
        AsyncLocalStorage.snapshot()(snapshot);
        store.run(1, setImmediate, run);
        store.exit(setImmediate, exit);
        store.enterWith(2);
        setImmediate(entered);
      }
      main();`,
  });
  expect(outline(spans)).toEqual([
    'main',
    '  disabled',
    '  snapshot',
    '  run',
    '  exit',
    '  entered',
  ]);
});

test('a store that a traced function disables is disabled for its caller', async () => {
  const { stdout } = await traceApp({
    'app.js': `const store = new (require('node:async_hooks').AsyncLocalStorage)();
      function stop() { store.disable(); }
      function main() { store.enterWith('on'); stop(); console.log(store.getStore()); }
      main();`,
  });
  expect(stdout).toBe('undefined\n');
});

test('disabling a store reaches the work that other traced calls have scheduled', async () => {
  const { stdout, cwd } = await traceApp({
    'app.js': `const store = new (require('node:async_hooks').AsyncLocalStorage)();
      function show() { console.log(store.getStore()); }
      function schedule() { setImmediate(show); setTimeout(show, 1); }
      async function wait() { await null; show(); }
      function stop() { store.disable(); }
      function main() { store.enterWith('on'); schedule(); wait(); setImmediate(show); setInterval(show, 1e6).unref(); stop(); }
      main();`,
  });
  expect(stdout).toBe('undefined\n'.repeat(4));
  expect((await runNode(['app.js'], { cwd })).stdout).toBe(stdout);
});

test("a long timer under the app's store keeps its value, and not the trace", async () => {
  const { stdout } = await traceApp(
    {
      'app.js': `const store = new (require('node:async_hooks').AsyncLocalStorage)();
        const { context } = require('@opentelemetry/api');
        const [refs, seen] = [[], []];
        function tick() { seen.push(store.getStore()); }
        function schedule() { setTimeout(tick, 1000); }
        function request(n) { refs.push(new WeakRef(context.active())); store.run(n, schedule); }
        for (let n = 0; n < 20; n++) setImmediate(request, n);
        setTimeout(() => { gc(); console.log(refs.filter((ref) => ref.deref()).length); }, 300);
        process.on('exit', () => console.log(new Set(seen).size));`,
    },
    {
      flags: ['--expose-gc', '--require', 'callspan/register'],
      env: { OTEL_BSP_MAX_EXPORT_BATCH_SIZE: '1' },
    },
  );
  const [kept, values] = stdout.split('\n').map(Number);
  // What we start for the first span may hold that one's.
  expect(kept).toBeLessThanOrEqual(1);
  expect(values).toBe(20);
});

test("a call that never ends does not keep the values of the app's stores", async () => {
  const { stdout } = await traceApp(
    {
      'app.js': `const store = new (require('node:async_hooks').AsyncLocalStorage)();
        function never() { return new Promise(() => {}); }
        async function stuck() { await null; await new Promise(() => {}); }
        function* unread() { yield; }
        function request() { never(); stuck(); unread().next(); }
        const refs = Array.from({ length: 20 }, () => {
          const value = {};
          store.run(value, request);
          return new WeakRef(value);
        });
        setTimeout(() => { gc(); console.log(refs.filter((ref) => ref.deref()).length); }, 50);`,
    },
    { flags: ['--expose-gc', '--require', 'callspan/register'] },
  );
  // What we start for the first span, such as a timer, may hold that one's.
  expect(Number.parseInt(stdout)).toBeLessThanOrEqual(1);
});
