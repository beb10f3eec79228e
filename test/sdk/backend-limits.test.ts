import { expect, test } from 'vitest';
import { traceApp } from '../harness/app';
import { spanNamed } from '../harness/spans';

test("a trace whose every span fails at length stays within Tempo's limits", async () => {
  const steps = Array.from({ length: 1100 }, (_, index) => `step${index}`);
  const { spans, collector } = await traceApp(
    {
      'app.js': `Error.stackTraceLimit = 100;
        const { long } = require('long-errors');
        ${steps.map((name) => `function ${name}(order) { throw long(); }`).join('\n')}
        function request() {
          const order = Array(10).fill('x'.repeat(100));
          for (const step of [${steps}]) try { step(order); } catch {}
        }
        request();`,
      'node_modules/long-errors/index.js': `
        const deep = (n, make) => (n ? deep(n - 1, make) : make());
        const wrap = (cause, n) => deep(30, () => new Error('level ' + n + '語'.repeat(3000), { cause }));
        exports.long = () => [5, 4, 3, 2, 1, 0].reduce(wrap, undefined);`,
    },
    { env: { CALLSPAN_ARGS: 'true' } },
  );
  const exceptions = spans.flatMap((span) => span.events.map((event) => event.attributes));
  expect(exceptions.length).toBeGreaterThanOrEqual(999);
  expect(collector.requests.reduce((sum, { body }) => sum + body.length, 0)).toBeLessThan(5e6);
  const values = [...exceptions, ...spans.map((span) => span.attributes)].flatMap(Object.values);
  expect(Math.max(...values.map((value) => Buffer.byteLength(`${value}`)))).toBeLessThan(2049);
  const levels = exceptions[0]['exception.stacktrace'].matchAll(/Error: level (\d).*\n {4}at /g);
  expect(Array.from(levels, (match) => match[1]).join('')).toBe('012345');
});

test("credentials in an error's URL do not reach the span", async () => {
  const { spans } = await traceApp({
    'app.js': `function connect() {
        const cause = new Error('no answer from postgres://ann:hunter2@db/shop');
        throw new Error('cannot use https://ann:hunter2@api/v1', { cause });
      }
      try { connect(); } catch {}`,
  });
  expect(spanNamed(spans, 'connect').statusMessage).toBe(
    'cannot use https://REDACTED:REDACTED@api/v1',
  );
  expect(JSON.stringify(spans)).not.toContain('hunter2');
});
