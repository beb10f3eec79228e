import { expect, test } from 'vitest';
import { runNode, traceApp, writeApp } from '../harness/app';
import { outline, spanNamed } from '../harness/spans';

const db = {
  'node_modules/db/index.js': `const after = (ms) => new Promise((done) => setTimeout(done, ms));
    exports.query = () => after(60).then(() => ({ rows: 2 }));
    exports.chained = () => new Promise((resolve) => setTimeout(resolve, 1, after(80)));
    exports.broken = (reason) => after(20).then(() => { throw reason; });`,
};

test('the span lasts until the returned promise settles, and ends before its caller', async () => {
  const { spans, stdout } = await traceApp(
    {
      'app.js': `const db = require('db');
        let made;
        function find() { return (made = db.query()); }
        const outer = () => find();
        async function viaAsync() { return db.query(); }
        function adopts() { return db.chained(); }
        async function main() { const p = outer(); console.log(p === made); await p; await viaAsync(); await adopts(); }
        main();`,
      ...db,
    },
    { env: { CALLSPAN_RESULTS: 'true' } },
  );
  expect(stdout).toBe('true\n');
  expect(outline(spans)).toEqual(['main', '  outer', '    find', '  viaAsync', '  adopts']);
  for (const name of ['find', 'outer', 'viaAsync', 'adopts']) {
    expect(spanNamed(spans, name).duration).toBeGreaterThan(50);
  }
  expect(spanNamed(spans, 'outer').end).toBeLessThan(spanNamed(spans, 'viaAsync').start);
  expect(spanNamed(spans, 'find').attributes['callspan.result']).toBe('{"rows":2}');
  expect(spans.filter((span) => span.attributes['callspan.cut_short'])).toEqual([]);
});

test('a rejection fails the span, and is unhandled exactly when it was before', async () => {
  const files = {
    'app.js': `const db = require('db');
      process.on('unhandledRejection', (reason) => console.log('unhandled', String(reason)));
      process.on('rejectionHandled', () => console.log('handled late'));
      function ignored() { return db.broken(new RangeError('a')); }
      function caught() { return db.broken('b'); }
      function already() { return Promise.reject(new TypeError('c')); }
      ignored(); caught().catch(() => {}); already();`,
    ...db,
  };
  const { spans, stdout } = await traceApp(files);
  expect(stdout).toBe('unhandled TypeError: c\nunhandled RangeError: a\n');
  expect(stdout).toBe((await runNode(['app.js'], { cwd: writeApp(files) })).stdout);
  expect(
    Object.fromEntries(spans.map((s) => [s.name, [s.attributes['error.type'], s.statusMessage]])),
  ).toEqual({
    ignored: ['RangeError', 'a'],
    caught: ['_OTHER', 'b'],
    already: ['TypeError', 'c'],
  });
});

test("looking at a promise runs none of its value's getters or traps", async () => {
  const { stdout, spans } = await traceApp({
    'app.js': `const value = { get [Symbol.toStringTag]() { console.log('tag'); }, [Symbol.for('nodejs.util.inspect.custom')]() { console.log('inspect'); } };
      const proxy = new Proxy({}, new Proxy({}, { get: (_, trap) => (_t, key) => { if (key !== 'then') console.log(trap); } }));
      function plain() { return Promise.resolve(value); }
      function proxied() { return Promise.resolve(proxy); }
      plain(); proxied();`,
  });
  expect(stdout).toBe('');
  expect(spans.map((span) => span.name)).toEqual(expect.arrayContaining(['plain', 'proxied']));
});

test('an async function that returns a lazy query runs it, waits for it and fails with it', async () => {
  const { spans } = await traceApp({
    'app.js': `function send() {}
      // @notrace
      const query = (fails) => ({ /* @notrace */ then(ok, no) { send(); setTimeout(fails ? no : ok, 60, new RangeError('db')); } });
      async function find(fails) { return query(fails); }
      async function main() { await find(false); await find(true).catch(() => {}); }
      main();`,
  });
  expect(outline(spans)).toEqual(['main', '  find', '    send', '  find !', '    send']);
  for (const span of spans.filter(({ name }) => name === 'find'))
    expect(span.duration).toBeGreaterThan(50);
});
