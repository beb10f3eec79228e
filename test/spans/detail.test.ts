import { describe, expect, test } from 'vitest';
import { traceApp } from '../harness/app';
import { outline, spanNamed } from '../harness/spans';

// A threshold that no stall of a busy machine reaches, and a way to exceed it.
const SLOW = { CALLSPAN_MIN_DURATION_MS: '400' };
const stall = 'Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, 450)';
const callsOf = (spans, name) =>
  spans
    .filter((span) => span.name === name)
    .reduce((sum, span) => sum + (span.attributes['callspan.calls'] ?? 1), 0);

describe('full', () => {
  test('past ten calls under one parent, only slow and failed ones are kept', async () => {
    const { spans } = await traceApp(
      {
        'app.js': `function step(i) { if (i === 20) ${stall}; if (i === 30) throw new Error('x'); }
          function main() { for (let i = 0; i < 50; i++) try { step(i); } catch {} }
          main();`,
      },
      { env: SLOW },
    );
    expect(outline(spans)).toEqual([
      'main',
      ...Array(10).fill('  step'),
      '  step ×38',
      '  step',
      '  step !',
    ]);
    const folded = spans.find((span) => span.attributes['callspan.calls']);
    expect(folded.attributes['callspan.total_ms']).toBeGreaterThan(0);
    expect(folded.attributes['callspan.total_ms']).toBeLessThan(400);
  });

  test('each parent has its own ten, and every call is in one span or count', async () => {
    const { spans } = await traceApp(
      {
        'app.js': `function cell() {}
          function row() { for (let i = 0; i < 12; i++) cell(); }
          function main() { for (let i = 0; i < 5000; i++) row(); }
          main();`,
      },
      { env: SLOW },
    );
    expect(outline(spans).filter((line) => line === '    cell ×2')).toHaveLength(10);
    expect(callsOf(spans, 'row')).toBe(5000);
    expect(callsOf(spans, 'cell')).toBe(60_000);
  });
});

describe('lean', () => {
  const app = `function tiny() {}
    function slow() { ${stall}; }
    function broken() { throw new Error('x'); }
    function outer() { try { broken(); } catch {} }
    function main() { tiny(); tiny(); tiny(); slow(); outer(); }
    main();`;

  test('is the default in production, and keeps slow calls, failures and ancestors', async () => {
    const { spans } = await traceApp(
      { 'app.js': app },
      { env: { ...SLOW, NODE_ENV: 'production' } },
    );
    expect(outline(spans)).toEqual(['main', '  slow', '  outer', '    broken !']);
    const { attributes } = spanNamed(spans, 'main');
    expect(attributes['callspan.calls_left_out']).toBe(3);
    expect(attributes['callspan.costliest'][0]).toMatch(/^slow: [\d.]+ ms self, 1 call$/);
    expect(attributes['callspan.costliest']).toContainEqual(
      expect.stringMatching(/^tiny.*3 calls/),
    );
  });

  test.each([3, 40])('traces that take turns count %i functions apart', async (count) => {
    const names = Array.from({ length: count }, (_, n) => `f${n}`);
    const { spans } = await traceApp(
      {
        'app.js': `${names.map((name) => `function ${name}() {}`).join(' ')}
          async function job(rounds) { while (rounds--) { ${names.join('(); ')}(); await null; } }
          job(2); job(3);`,
      },
      { env: { CALLSPAN_DETAIL: 'lean' } },
    );
    const counts = spans
      .filter((span) => span.name === 'job')
      .map(({ attributes }) => attributes['callspan.costliest'].filter((line) => line[0] === 'f'))
      .map((lines) => [...new Set(lines.map((line) => line.split(', ')[1]))]);
    expect(counts.sort()).toEqual([['2 calls'], ['3 calls']]);
  });

  test('the summary lists five functions by self time, without callees and waiting', async () => {
    const { spans } = await traceApp(
      {
        'app.js': `const spend = /* @notrace */ (ms) => Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, ms);
          function a() {} function b() {} function c() {} function d() {}
          function inner() { spend(600); }
          function outer() { spend(150); inner(); spend(150); }
          async function waits() { await new Promise((done) => setTimeout(done, 900)); a(); b(); c(); d(); }
          async function main() { await waits(); outer(); }
          main();`,
      },
      { env: { CALLSPAN_DETAIL: 'lean' } },
    );
    const lines = spanNamed(spans, 'main').attributes['callspan.costliest'];
    expect(lines.map((line) => line.split(':')[0]).slice(0, 2)).toEqual(['inner', 'outer']);
    const times = lines.map((line) => Number(/: ([\d.]+) ms/.exec(line)[1]));
    expect(times).toEqual(times.toSorted((x, y) => y - x));
    expect(times).toHaveLength(5);
    expect(times[1]).toBeGreaterThanOrEqual(299);
  });

  test("the summary goes on a local root that is the app's own span", async () => {
    const { spans } = await traceApp(
      {
        'app.js': `function tiny() {}
          require('@opentelemetry/api').trace.getTracer('app').startActiveSpan('job', (span) => { tiny(); span.end(); });`,
      },
      { env: { ...SLOW, CALLSPAN_DETAIL: 'lean' } },
    );
    expect(spans).toMatchObject([{ name: 'job', attributes: { 'callspan.calls_left_out': 1 } }]);
  });
});

describe('muting', () => {
  const hot = (body, main) => `function hot(i) { ${body} }
    function main() { for (let i = 0; i < 200000; i++) try { hot(i); } catch {} ${main ?? ''} }
    main();`;

  test('a hot, tiny function is counted without being timed, unless muting is off', async () => {
    for (const mute of ['true', 'false']) {
      const { spans } = await traceApp(
        { 'app.js': hot('') },
        { env: { ...SLOW, CALLSPAN_MUTE: mute } },
      );
      expect(callsOf(spans, 'hot')).toBe(200_000);
      const untimed = spans.find((span) => span.attributes['callspan.calls']).attributes[
        'callspan.untimed_calls'
      ];
      if (mute === 'true') expect(untimed).toBeGreaterThan(150_000);
      else expect(untimed).toBeUndefined();
    }
  });

  test('a muted function is still reported when it throws', async () => {
    const { spans } = await traceApp(
      { 'app.js': hot(`if (i === 150000) throw new Error('late');`) },
      { env: SLOW },
    );
    expect(spans.filter((span) => span.failed)).toMatchObject([
      { name: 'hot', statusMessage: 'late' },
    ]);
    expect(callsOf(spans, 'hot')).toBe(200_000);
  });

  test('in lean, each trace counts its own muted calls, across awaits and failures', async () => {
    const { spans } = await traceApp(
      {
        'app.js': `function hot(fails) { if (fails) throw new Error('x'); }
          async function job(calls) {
            for (let round = 0; round < 50; round++) {
              await null;
              for (let i = 0; i < calls; i++) hot();
              [1].forEach(() => hot());
            }
            await null;
            try { hot(true); } catch {}
            await Promise.resolve().then(() => hot());
          }
          for (const calls of [1, 3, 4, 5, 200]) job(calls);`,
      },
      { env: { ...SLOW, CALLSPAN_DETAIL: 'lean' } },
    );
    const roots = spans.filter((span) => span.name === 'job').sort((a, b) => a.start - b.start);
    const counts = [1, 3, 4, 5, 200].map((calls) => 50 * (calls + 1) + 1);
    expect(roots.map((span) => span.attributes['callspan.calls_left_out'])).toEqual(counts);
    for (const [i, { attributes }] of roots.entries()) {
      expect(attributes['callspan.costliest']).toContainEqual(
        expect.stringMatching(`^hot: ~[\\d.]+ ms self, ${counts[i] + 1} calls$`),
      );
    }
    expect(spans.filter((span) => span.failed)).toHaveLength(5);
  });

  test('the estimate for calls under no traced function is no longer than their span', async () => {
    const { spans } = await traceApp(
      {
        'app.js': `let spin = 0.01;
          function hot() { if (spin) for (const end = performance.now() + spin; performance.now() < end; ); }
          require('@opentelemetry/api').trace.getTracer('app').startActiveSpan('job', (span) => {
            for (let i = 0; i < 200000; i++) { if (i === 1000) spin = 0; hot(); }
            span.end();
          });`,
      },
      { env: { ...SLOW, CALLSPAN_DETAIL: 'lean' } },
    );
    const { attributes, duration } = spanNamed(spans, 'job');
    const [, ms] = /^hot: ~([\d.]+) ms self, 200000 calls$/.exec(
      attributes['callspan.costliest'][0],
    );
    expect(Number(ms)).toBeLessThan(1.5 * duration);
  });

  test('a muted function that turns slow is noticed', async () => {
    const { spans } = await traceApp(
      {
        'app.js': hot(
          'if (i < 0) Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, 2);',
          'for (let i = 0; i < 200; i++) hot(-1);',
        ),
      },
      { env: { CALLSPAN_DETAIL: 'lean' } },
    );
    expect(
      spans.filter((span) => span.name === 'hot' && span.duration >= 2).length,
    ).toBeGreaterThan(60);
  });
});

describe('the budget', () => {
  test.each(['full', 'lean'])('in %s, a late failure and ancestors win it', async (detail) => {
    const { spans, stderr } = await traceApp(
      {
        'app.js': `const tracer = require('@opentelemetry/api').trace.getTracer('app');
          function fib(n) { return n < 2 ? n : fib(n - 1) + fib(n - 2); }
          function broken() { throw new Error('x'); }
          function query() { tracer.startSpan('sql').end(); }
          function last() { try { broken(); } catch {} query(); }
          function main() { fib(19); last(); }
          main();`,
      },
      { env: { CALLSPAN_DETAIL: detail, CALLSPAN_MAX_SPANS: '50', CALLSPAN_MIN_DURATION_MS: '0' } },
    );
    expect(spans.filter((span) => span.scope === 'callspan').length).toBeLessThanOrEqual(50);
    expect(outline(spans).slice(-4)).toEqual(['  last', '    broken !', '    query', '      sql']);
    expect(outline(spans).filter((line) => !line.startsWith(' '))).toEqual(['main']);
    const leftOut = spanNamed(spans, 'main').attributes['callspan.calls_left_out'];
    expect(leftOut + callsOf(spans, 'fib')).toBe(13_529);
    expect(stderr).toBe('');
  });

  test('one function that keeps failing leaves room for the failure of another', async () => {
    const { spans } = await traceApp({
      'app.js': `function noisy() { throw new Error('x'); } function rare() { throw new Error('y'); }
        function main() { for (let i = 0; i < 3000; i++) try { noisy(); } catch {} try { rare(); } catch {} }
        main();`,
    });
    expect(spans.length).toBeLessThanOrEqual(1000);
    expect(spanNamed(spans, 'rare').failed).toBe(true);
  });
});

describe('calls outside any trace', () => {
  test('start traces up to a cap, with one warning, and leave room for other functions', async () => {
    const { spans, stderr } = await traceApp(
      {
        'app.js': `function hot() {} function main() {} for (let i = 0; i < 5000; i++) hot(); main();`,
      },
      { env: { CALLSPAN_MAX_TRACES_PER_SECOND: '20' } },
    );
    expect(callsOf(spans, 'hot')).toBeGreaterThanOrEqual(20);
    expect(callsOf(spans, 'hot')).toBeLessThanOrEqual(100);
    expect(callsOf(spans, 'main')).toBe(1);
    expect(stderr).toMatch(
      /^callspan: calls outside any trace, such as hot,.*PER_SECOND \(in code, maxTracesPerSecond\)\.\n$/,
    );
  });

  test('an unsampled trace gives no span, and its decision reaches the spans in it', async () => {
    const { spans, stdout } = await traceApp(
      {
        'app.js': `const { trace } = require('@opentelemetry/api');
          function inner() { console.log(trace.getActiveSpan().spanContext().traceFlags); }
          async function main() { await 0; inner(); }
          main();`,
      },
      { env: { OTEL_TRACES_SAMPLER: 'always_off' } },
    );
    expect({ spans, stdout }).toEqual({ spans: [], stdout: '0\n' });
  });

  test('an endless chain of callbacks is cut into linked traces', async () => {
    const { spans } = await traceApp({
      'app.js': `function next(n) { if (n > 0) process.nextTick(next, n - 1); } next(99);`,
    });
    const roots = spans.filter((span) => !span.parentId).sort((a, b) => a.start - b.start);
    expect(spans).toHaveLength(100);
    expect(roots).toHaveLength(4);
    expect(roots[1].links[0].traceId).toBe(roots[0].traceId);
  });
});

test('a sampled call that an AsyncResource makes from inside an unsampled trace is traced', async () => {
  const { spans } = await traceApp({
    'app.js': `const { context, trace, ROOT_CONTEXT } = require('@opentelemetry/api');
      function step() {}
      function main() {
        const bound = require('async_hooks').AsyncResource.bind(() => step());
        const unsampled = trace.setSpanContext(ROOT_CONTEXT, { traceId: '1'.repeat(32), spanId: '1'.repeat(16), traceFlags: 0 });
        context.with(unsampled, () => { step(); step(); bound(); step(); });
        step();
      }
      main();`,
  });
  expect(outline(spans)).toEqual(['main', '  step', '  step']);
});
