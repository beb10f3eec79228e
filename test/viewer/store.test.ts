import { describe, expect, test } from 'vitest';
import { folded, request, span, spanId, threw, times, traceId } from './made-spans';
import { viewer } from './otlp';

function storeOf(spans, limits) {
  const store = new viewer.TraceStore(limits);
  store.add(spans);
  const ask = (name, params) => store.answer(name, new URLSearchParams(params));
  const trace = (n = 1) => ask('trace', { trace: traceId(n) });
  return {
    store,
    ask,
    trace,
    outline: () => trace().rows.map((row) => ' '.repeat(row.depth) + row.name),
    rows: () => Object.fromEntries(trace().rows.map((row) => [row.name, row])),
    names: (params) => ask('traces', params).items.map((item) => item.name),
    functions: () => Object.fromEntries(ask('functions').items.map((row) => [row.name, row])),
  };
}

describe('the tree', () => {
  test('a span without its parent stands at the top until the parent arrives', () => {
    const { store, trace, outline } = storeOf([span(3, 2, 'leaf', 2, 3)]);
    expect(trace()).toMatchObject({
      summary: { lacksRoot: true },
      rows: [{ detached: 'missing' }],
    });
    store.add([span(1, 0, 'root', 0, 9)]);
    expect(outline()).toEqual(['root', 'leaf']);
    store.add([span(2, 1, 'middle', 1, 5)]);
    expect(outline()).toEqual(['root', ' middle', '  leaf']);
    expect(trace().summary).toMatchObject({ name: 'root', duration: 9, lacksRoot: false });
  });

  test('a span that arrives twice is held once, as it was last', () => {
    const { store, outline } = storeOf([span(1, 0, 'old', 0, 1)], { spans: 4, bytes: 1e6 });
    for (let copy = 0; copy < 10; copy++) store.add([span(1, 0, 'new', 0, 1)]);
    expect(outline()).toEqual(['new']);
    expect(store.evictedTraces + store.evictedSpans).toBe(0);
  });

  test('a cycle of parents is cut at its earliest span', () => {
    const { outline, rows } = storeOf([
      span(4, 2, 'tail', 3, 4),
      span(2, 1, 'b', 1, 8),
      span(1, 2, 'a', 0, 9),
      span(5, 5, 'own', 10, 11),
    ]);
    expect(outline()).toEqual(['a', ' b', '  tail', 'own']);
    expect([rows().a.detached, rows().own.detached]).toEqual(['cycle', 'cycle']);
  });

  test("a service with a wrong clock is moved into its caller's span, with its children", () => {
    for (const skew of [-5000, 5000]) {
      const { rows } = storeOf([
        span(1, 0, 'call', 0, 100, { kind: 'client' }),
        span(2, 1, 'serve', skew, skew + 80, { kind: 'server', service: 'far' }),
        span(3, 2, 'work', skew + 5, skew + 25, { service: 'far' }),
      ]);
      expect(rows().serve).toMatchObject({ start: 10, duration: 80, shift: 10 - skew });
      expect(rows().work.start).toBe(15);
    }
  });

  test('work that may really come late is not moved', () => {
    const { rows } = storeOf([
      span(1, 0, 'send', 0, 10, { kind: 'producer' }),
      span(2, 1, 'consume', 500, 600, { kind: 'consumer', service: 'far' }),
      span(3, 1, 'timeout', 1, 9, { kind: 'client', failed: true }),
      span(4, 3, 'serve', 50, 90, { kind: 'server', service: 'far' }),
    ]);
    expect([rows().consume.start, rows().serve.start]).toEqual([500, 50]);
  });

  test('a trace may be 50,000 spans deep', () => {
    const { trace, functions } = storeOf(
      times(50_000, (n) => span(n, n - 1, 'down', n, 100_001 - n)),
    );
    expect(trace().rows.at(-1)).toMatchObject({ depth: 49_999, critical: [[49_999, 50_000]] });
    expect(functions().down).toMatchObject({ calls: 50_000, total: 99_999, self: 99_999 });
  });

  test('whatever the parents and times, each span has one row and the critical path fills the root', () => {
    let seed = 8;
    const below = (limit) => (seed = (seed * 48_271) % 2_147_483_647) % limit;
    for (let round = 0; round < 200; round++) {
      const spans = times(30, (n) => {
        const start = below(100);
        return span(n, below(34), `f${below(4)}`, start, start + below(100), {
          service: `s${below(2)}`,
          kind: ['internal', 'client', 'server'][below(3)],
        });
      });
      const { rows } = storeOf(spans).trace();
      expect(rows.map((row) => row.id).sort()).toEqual(spans.map((it) => it.spanId));
      expect(rows.every((row, at) => row.parent < at && row.self <= row.duration)).toBe(true);
      const stretches = rows.flatMap((row) => row.critical ?? []);
      expect(stretches.reduce((sum, [from, to]) => sum + to - from, 0)).toBe(rows[0].duration);
    }
  });
});

test('the critical path takes the slower of concurrent calls, and none that was not waited for', () => {
  const { trace } = storeOf([
    span(1, 0, 'root', 0, 100),
    span(2, 1, 'fast', 10, 30),
    span(3, 1, 'slow', 11, 60),
    span(4, 1, 'next', 60, 90),
    span(5, 1, 'forgotten', 70, 500),
  ]);
  expect(trace().rows.map((row) => `${row.name} ${row.critical?.join(' ') ?? '-'}`)).toEqual([
    'root 0,11 90,100',
    'fast -',
    'slow 11,60',
    'next 60,90',
    'forgotten -',
  ]);
});

describe('the table of functions', () => {
  test('concurrent children count once against self time, and only while the parent lasts', () => {
    const { functions } = storeOf([
      span(1, 0, 'all', 0, 100),
      span(2, 1, 'one', 10, 50),
      span(3, 1, 'one', 20, 60, { failed: true }),
      span(4, 1, 'late', 90, 300),
    ]);
    expect(functions().all).toMatchObject({ self: 40, total: 100 });
    expect(functions().one).toMatchObject({ calls: 2, total: 80, errors: 1 });
  });

  test('recursion counts once, also through another function or folded', () => {
    const { functions } = storeOf([
      span(1, 0, 'even', 0, 100),
      span(2, 1, 'odd', 10, 90),
      span(3, 2, 'even', 20, 80),
      span(4, 3, 'even', 30, 70, folded(50, 900)),
    ]);
    expect(functions().even).toMatchObject({ calls: 52, total: 100, self: 80 });
    expect(functions().odd).toMatchObject({ total: 80, self: 20 });
  });

  test('a function that schedules itself counts in full each time', () => {
    const { functions } = storeOf([span(1, 0, 'poll', 0, 10), span(2, 1, 'poll', 50, 70)]);
    expect(functions().poll).toMatchObject({ total: 30, self: 30 });
  });

  test('folded calls count by their number and their time, not the length of their span', () => {
    const { functions } = storeOf([
      span(1, 0, 'loop', 0, 1000),
      span(2, 1, 'step', 0, 50),
      span(3, 1, 'step', 50, 950, folded(99, 198)),
    ]);
    expect(functions().step).toMatchObject({
      calls: 100,
      total: 248,
      self: 248,
      p95: 2,
      slowest: { span: spanId(2) },
    });
    expect(functions().loop.self).toBe(752);
  });

  test('a folded call made by a folded call comes out of its self time', () => {
    const { functions } = storeOf([
      span(1, 0, 'loop', 0, 100),
      span(2, 1, 'outer', 0, 10),
      span(3, 2, 'inner', 1, 7),
      span(4, 1, 'outer', 10, 100, folded(5, 50)),
      span(5, 1, 'inner', 11, 99, folded(5, 30)),
    ]);
    expect(Object.values(functions()).map(({ name, self }) => [name, self])).toEqual([
      ['loop', 40],
      ['inner', 36],
      ['outer', 24],
    ]);
  });

  test('p95 is taken over all traces', () => {
    const { functions } = storeOf(times(100, (n) => span(1, 0, 'get', 0, n, { trace: n })));
    expect(functions().get).toMatchObject({ p95: 95, slowest: { trace: traceId(100) } });
  });

  test('attributes of the wrong type are ignored', () => {
    const attributes = { 'callspan.calls': 'many', 'callspan.total_ms': -1, 'code.file.path': [] };
    expect(storeOf([span(1, 0, 'f', 0, 5, { attributes })]).functions().f).toMatchObject({
      calls: 1,
      total: 5,
      place: undefined,
    });
  });
});

test('traces are filtered by service, text, duration, errors and findings', () => {
  const { names, store } = storeOf([
    span(1, 0, 'slow', 0, 500, { attributes: { 'user.id': 42 } }),
    span(1, 0, 'broken', 1, 2, { trace: 2 }),
    span(2, 1, 'Query', 1, 2, { trace: 2, failed: true, service: 'db' }),
    span(1, 0, 'odd', 2, 3, { trace: 3, attributes: { 'callspan.finding.kind': 'leaks' } }),
  ]);
  expect(names()).toEqual(['odd', 'broken', 'slow']);
  expect(names('order=slowest')[0]).toBe('slow');
  for (const filter of ['service=db', 'errors=1', 'q=query+BROKEN', `q=${traceId(2)}`])
    expect(names(filter)).toEqual(['broken']);
  for (const filter of ['min=100', 'q=user.id%3D42']) expect(names(filter)).toEqual(['slow']);
  expect(names('findings=1')).toEqual(['odd']);
  expect(names('q=late')).toEqual([]);
  store.add([span(2, 1, 'late', 5, 6)]);
  expect(names('q=late')).toEqual(['slow']);
});

describe('two requests with no route', () => {
  const SPANS = [
    span(1, 0, 'GET', 0, 100, request('/login')),
    span(2, 1, 'hash', 0, 90),
    span(3, 1, 'check', 90, 91),
    span(4, 2, 'finding', 90, 90, { attributes: { 'callspan.finding.kind': 'blocked' } }),
    span(1, 0, 'GET', 0, 5, { trace: 2, ...request('/list') }),
  ];

  test('have a row each among the functions', () => {
    expect(Object.keys(storeOf(SPANS).functions())).toEqual([
      'hash',
      'GET /login',
      'GET /list',
      'check',
    ]);
  });

  test('a filter gives the functions and findings of whole traces, with what it names first', () => {
    const { ask } = storeOf(SPANS);
    const functions = (q) => ask('functions', { q }).items.map((row) => row.name);
    expect(functions('/login')).toEqual(['GET /login', 'hash', 'check']);
    expect(functions('check')).toEqual(['check', 'hash', 'GET /login']);
    expect(['/login', '/list'].map((q) => ask('findings', { q }).total)).toEqual([1, 0]);
  });
});

test('rounding never makes self time longer than the span', () => {
  expect(storeOf([span(1, 0, 'f', 0, 0.00162)]).rows().f.self).toBe(0.00162);
});

test.each([
  ['passes it on', 1, { failed: true }],
  ['records it again', 1, threw('db down')],
  ['wraps it', 1, threw('no charge', 'Error: no charge\nCaused by: Error: db down')],
  ['throws another', 2, threw('no card')],
])('when the caller of a failed function %s, the trace counts %i', (_, errors, fields) => {
  const { trace } = storeOf([
    span(1, 0, 'GET', 0, 9, { failed: true }),
    span(2, 1, 'handle', 1, 8),
    span(3, 2, 'charge', 2, 7, fields),
    span(4, 3, 'db', 3, 6, threw('db down')),
  ]);
  expect(trace().summary.errors).toBe(errors);
});

describe('memory', () => {
  test('past the limit of spans, the traces that have been quiet longest go first', () => {
    const { store, names } = storeOf(
      times(8, (n) => span(1, 0, `t${n}`, n, 9, { trace: n })),
      { spans: 8, bytes: 1e9 },
    );
    store.add([span(2, 1, 'more', 2, 3), span(1, 0, 't9', 9, 9, { trace: 9 })]);
    expect(names().join(' ')).toBe('t9 t8 t7 t6 t5 t4 t1');
    expect(store.evictedTraces).toBe(2);
  });

  test.each([
    ['attributes', (big) => ({ attributes: { big: [{ big }] } })],
    ['events', (big) => ({ events: [{ name: 'e', time: 0, attributes: { big } }] })],
    ['resources', (big) => ({ resource: { big } })],
  ])('large %s count against the limit of bytes', (_, fieldsOf) => {
    const { store } = storeOf([], { spans: 1e6, bytes: 1e6 });
    for (let trace = 1; trace <= 100; trace++)
      store.add([span(1, 0, 'big', 0, 1, { trace, ...fieldsOf('x'.repeat(50_000)) })]);
    expect([store.spans().length, store.evictedTraces]).toEqual([9, 91]);
    for (let id = 1; id <= 100; id++)
      store.add([span(id, 0, 'big', 0, 1, fieldsOf('x'.repeat(50_000)))]);
    expect(store.spans().length).toBeLessThan(10);
  });

  test('a resource that spans share counts once', () => {
    const resource = { big: 'x'.repeat(100_000) };
    const { store } = storeOf(
      times(100, (trace) => span(1, 0, 'f', 0, 1, { trace, resource })),
      { spans: 1e6, bytes: 1e6 },
    );
    expect(store.spans()).toHaveLength(100);
  });

  test('an endless trace loses its own oldest spans, and leaves the others alone', () => {
    const { store, trace } = storeOf([span(1, 0, 'other', 0, 1, { trace: 2 })], {
      spans: 100,
      bytes: 1e9,
    });
    for (let n = 2; n <= 1000; n++) store.add([span(n, 1, 'tick', n, n + 1)]);
    store.add([span(1, 0, 'root', 0, 1001)]);
    expect(trace()).toMatchObject({ evictedSpans: 975, summary: { name: 'root', spans: 25 } });
    expect(trace(2).summary.name).toBe('other');
  });
});
