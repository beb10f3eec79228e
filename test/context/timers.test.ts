import { expect, test } from 'vitest';
import { traceApp } from '../harness/app';
import { outline, spanNamed } from '../harness/spans';
import { callers, lines } from './callers';

test.each([
  ['app.js', ''],
  ['app.mjs', `import { setInterval } from 'node:timers';`],
])(
  'in %s, an interval joins its trace while that is open, and then starts linked ones',
  async (file, head) => {
    const { spans } = await traceApp({
      [file]: `${head} let ticks = 0, release;
      function tick() { if (++ticks === 2) release(); if (ticks === 5) clearInterval(this); }
      async function main() { setInterval(tick, 1); await new Promise((done) => (release = done)); }
      main();`,
    });
    expect(outline(spans)).toEqual(['main', '  tick', '  tick', 'tick', 'tick', 'tick']);
    const { traceId, spanId } = spanNamed(spans, 'main');
    const later = spans.filter((span) => span.traceId !== traceId);
    expect(later.map((span) => span.links)).toEqual(Array(3).fill([{ traceId, spanId }]));
  },
);

test('a timeout that sets itself again is a repeating timer too', async () => {
  const { spans } = await traceApp({
    'app.js': `function poll(n) { if (n < 5) setTimeout(() => poll(n + 1), 1); } function main() { poll(0); } main();`,
  });
  expect(outline(spans)).toEqual(['main', '  poll', '    poll', 'poll', 'poll', 'poll', 'poll']);
  const { traceId } = spanNamed(spans, 'main');
  expect(spans.flatMap((span) => span.links.map((link) => link.traceId))).toEqual(
    Array(4).fill(traceId),
  );
});

test("later ticks keep the context's values, and the app's spans in them are linked too", async () => {
  const run = await traceApp({
    'app.js': `// @notrace-file\n${callers}
      as('a', () => tracer.startActiveSpan('origin', (span) => {
        setInterval(function (word) { log(word); tracer.startSpan('tick').end(); clearInterval(this); }, 1, 'hello');
        span.end();
      }));`,
  });
  expect(lines(run)).toEqual(['hello a']);
  expect(spanNamed(run.spans, 'tick')).toMatchObject({
    parentId: undefined,
    links: [{ spanId: spanNamed(run.spans, 'origin').spanId }],
  });
});

test('when each request leaves timers behind, finished traces are freed', async () => {
  const run = await traceApp(
    {
      'app.js': `${callers}
        const refs = [];
        function leave() { setInterval(() => {}, 1e6).unref(); setTimeout(() => {}, 1e6).unref(); }
        function handle(req, res) { refs.push(new WeakRef(api.trace.getActiveSpan())); leave(); res.end(); }
        const server = require('http').createServer(handle).listen(0, '127.0.0.1', /* @notrace */ async () => {
          for (let i = 0; i < 50; i++) await (await fetch('http://127.0.0.1:' + server.address().port)).text();
          server.close(); server.closeAllConnections();
          await new Promise((done) => setTimeout(done, 20));
          gc();
          console.log(refs.length, refs.filter((ref) => ref.deref()).length);
        });`,
    },
    { flags: ['--expose-gc', '-r', 'callspan/register'], env: { OTEL_TRACES_EXPORTER: 'none' } },
  );
  const [made, alive] = run.stdout.split(' ').map(Number);
  expect(made).toBe(50);
  // The last request is still held by what Node keeps of its connection.
  expect(alive).toBeLessThanOrEqual(2);
});

test('a timeout that refreshes itself is a repeating timer too', async () => {
  const { spans } = await traceApp({
    'app.js': `let n = 0; function tick() { if (++n < 3) this.refresh(); } function main() { setTimeout(tick, 1); } main();`,
  });
  expect(outline(spans)).toEqual(['main', '  tick', 'tick', 'tick']);
});
