import { realpathSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, test } from 'vitest';
import { traceApp } from '../harness/app';
import { outline, parentOf, spanNamed } from '../harness/spans';

const app = `function add(a, b) { return a + b; }
const double = (n) => add(n, n);
class Cart {
  async total() {
    await new Promise((done) => setTimeout(done, 30));
    return double(21);
  }
}
async function main() { console.log(await new Cart().total()); }
main();`;

describe.each(['--require', '--import'])('%s callspan/register', (flag) => {
  test.each(['app.cjs', 'app.mjs'])('traces the functions of %s', async (file) => {
    const run = await traceApp({ [file]: app }, { flags: [flag, 'callspan/register'] });
    expect(run).toMatchObject({ stdout: '42\n', stderr: '', code: 0 });
    expect(outline(run.spans)).toEqual(['main', '  Cart.total', '    double', '      add']);
    const total = spanNamed(run.spans, 'Cart.total');
    expect(total.attributes).toMatchObject({
      'code.function.name': 'Cart.total',
      'code.file.path': realpathSync(join(run.cwd, file)),
      'code.line.number': 4,
    });
    expect(total.duration - total.attributes['callspan.busy_ms']).toBeGreaterThan(0);
    expect(total.duration).toBeGreaterThan(25);
    for (const span of run.spans.filter((span) => span.parentId)) {
      expect(span.start).toBeGreaterThanOrEqual(parentOf(run.spans, span).start);
      expect(span.end).toBeLessThanOrEqual(parentOf(run.spans, span).end);
    }
  });
});

test('a CommonJS app is followed into the ES modules that it imports, and back', async () => {
  const { spans } = await traceApp({
    'app.js': `async function main() { (await import('./a.mjs')).a(); } main();`,
    'a.mjs': `import { b } from './b.cjs'; export function a() { b(); }`,
    'b.cjs': `exports.b = function () {};`,
  });
  expect(outline(spans)).toEqual(['main', '  a', '    b']);
});

test('a .js entry that Node finds to be ESM by its syntax is traced with its imports', async () => {
  const { spans } = await traceApp({
    'app.js': `import { a } from './a.mjs';\nfunction main() { a(); } main();`,
    'a.mjs': `export function a() {}`,
  });
  expect(outline(spans)).toEqual(['main', '  a']);
});

test('an error fails each span that it leaves, and its event stands where it began', async () => {
  const { spans } = await traceApp({
    'app.js': `class OutOfStock extends Error {}
      function reserve() { throw new OutOfStock('none left', { cause: new TypeError('bad row') }); }
      async function order() { await 0; reserve(); }
      async function main() { await order().catch(() => {}); }
      main();`,
  });
  expect(outline(spans)).toEqual(['main', '  order !', '    reserve !']);
  expect(spanNamed(spans, 'order')).toMatchObject({
    events: [],
    statusMessage: 'none left',
    attributes: { 'error.type': 'OutOfStock' },
  });
  const [event, ...others] = spanNamed(spans, 'reserve').events;
  expect(others).toEqual([]);
  expect(event.name).toBe('exception');
  expect(event.attributes['exception.stacktrace']).toMatch(
    /none left\n +at reserve [^]*Caused by: TypeError: bad row/,
  );
});

test('a thrown string also has one event', async () => {
  const { spans } = await traceApp({
    'app.js': `function a() { throw 'no'; } function b() { a(); } try { b(); } catch {}`,
  });
  expect(spans.flatMap((span) => span.events.map(() => span.name))).toEqual(['a']);
  expect(spanNamed(spans, 'b').attributes['error.type']).toBe('_OTHER');
});

test.each(['full', 'lean'])("in %s the app's own spans nest both ways", async (detail) => {
  const { spans, stdout } = await traceApp(
    {
      'app.js': `const { trace, context, propagation } = require('@opentelemetry/api');
        const tracer = trace.getTracer('app');
        function tag() { trace.getActiveSpan().setAttribute('user', propagation.getActiveBaggage().getEntry('user').value); }
        function query() { tracer.startSpan('sql').end(); }
        function work() { tracer.startActiveSpan('manual', (span) => { tag(); query(); span.end(); }); }
        function main() {
          const baggage = propagation.createBaggage({ user: { value: 'ada' } });
          context.with(propagation.setBaggage(context.active(), baggage), work);
        }
        main();
        console.log(trace.getActiveSpan());`,
    },
    { env: { CALLSPAN_DETAIL: detail } },
  );
  expect(outline(spans)).toEqual([
    'main',
    '  work',
    '    manual',
    '      tag',
    '      query',
    '        sql',
  ]);
  expect(spanNamed(spans, 'tag').attributes.user).toBe('ada');
  expect(spanNamed(spans, 'sql').start).toBeGreaterThan(spanNamed(spans, 'query').start);
  expect(stdout).toBe('undefined\n');
});

test('a callback is the child of the function that scheduled it, which keeps its true times', async () => {
  const { spans } = await traceApp(
    {
      'app.js': `function late() { throw 1; }
        function schedule() { setTimeout(() => { try { late(); } catch {} }, 50); }
        async function main() { schedule(); await new Promise((done) => setTimeout(done, 60)); }
        main();`,
    },
    { env: { CALLSPAN_DETAIL: 'lean', CALLSPAN_MIN_DURATION_MS: '5000' } },
  );
  expect(outline(spans)).toEqual(['main', '  schedule', '    late !']);
  expect(spanNamed(spans, 'schedule').end).toBeLessThan(spanNamed(spans, 'late').start);
  expect(spanNamed(spans, 'main').attributes['callspan.calls_left_out']).toBeUndefined();
});

test("the app's span is the active one in its own async callback", async () => {
  const { spans, stdout } = await traceApp({
    'app.js': `const { trace } = require('@opentelemetry/api');
      function step() {}
      trace.getTracer('app').startActiveSpan('job', async (span) => {
        await 0; step();
        console.log(trace.getActiveSpan() === span);
        trace.getActiveSpan().end();
      });`,
  });
  expect(stdout).toBe('true\n');
  expect(outline(spans)).toEqual(['job', '  step']);
});
