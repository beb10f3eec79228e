import { createRequire } from 'node:module';
import { stripVTControlCharacters } from 'node:util';
import { expect, test } from 'vitest';

const { renderTrace } = createRequire(import.meta.url)('../../dist/lib/terminal.js');

const span = (name, parentId, startMs, endMs, more = {}) => ({
  traceId: '4bf92f3577b34da6a3ce929d0e0e4736',
  spanId: name,
  service: 'web',
  ...{ name, parentId, startMs, endMs, ...more },
});
const draw = (spans, columns = 80, coloured = false) =>
  renderTrace(spans, { columns, coloured, folder: '/app' });

const failure = { type: 'RangeError', message: 'too many' };
const checkout = [
  span('POST /pay', 'remote', 0, 100, { httpStatus: 500, failure, callsLeftOut: 1200 }),
  span('price', 'POST /pay', 0, 20, {
    file: '/app/src/cart.js',
    line: 7,
    folded: { calls: 4000, totalMs: 1.25, estimated: true },
  }),
  span('GET /stock', 'POST /pay', 20, 90, { outgoing: true }),
  span('count', 'GET /stock', 30, 80, {
    service: 'stock',
    file: '/app-two/db.js',
    line: 12,
    failure: { ...failure, causes: ['Error: disk full'] },
  }),
];

test('a trace is drawn with durations, bars, places, counts, services and its error once', () => {
  expect(draw(checkout.toReversed())).toMatchInlineSnapshot(`
    "
    [web] trace 4bf92f35 · 100 ms · 4 spans
    POST /pay 500 ✗         100 ms ━━━━━━━━━━━━━━━━━━━━━━━━━━━━━━━
    │ 1,200 calls left out
    ├─ price ×4,000        ~1.3 ms ┅┅┅┅┅┅                          src/cart.js:7
    └─ → GET /stock          70 ms       ━━━━━━━━━━━━━━━━━━━━━━
       └─ count ✗ [stock]    50 ms          ╺━━━━━━━━━━━━━━━       /app-two/db.js:12
            RangeError: too many
            caused by Error: disk full
    "
  `);
});

test('quick calls join their folded row, and slow or failed ones keep their own', () => {
  const call = (spanId, ms, more) => span('step', 'loop', 0, ms, { spanId, ...more });
  const tree = draw([
    span('loop', undefined, 0, 10),
    call('quick', 0.5),
    call('slow', 5),
    call('failed', 0.25, { failure }),
    call('rest', 10, { folded: { calls: 20, totalMs: 2 } }),
  ]);
  expect(tree.match(/step.*s/g).map((row) => row.replace(/ +/g, ' '))).toEqual([
    'step 5.0 ms',
    'step ✗ 250 µs',
    'step ×21 2.5 ms',
  ]);
});

test('colour adds nothing but colour', () => {
  const coloured = draw(checkout, 80, true);
  expect(coloured).not.toBe(draw(checkout));
  expect(stripVTControlCharacters(coloured)).toBe(draw(checkout));
});

test('text from spans cannot drive the terminal or forge a line', () => {
  const text = 'a\u001b[2J\nb\u202e';
  const fields = { service: text, file: text, args: text, result: text, costliest: [text] };
  const failed = { type: text, message: text, causes: [text] };
  const tree = draw(
    [span(text, undefined, 0, 1, { ...fields, after: text, failure: failed })],
    140,
  );
  for (const char of ['\u001b', '\u202e', '\nb']) expect(tree).not.toContain(char);
  expect(tree).toContain('a\\u001b[2J');
});

test('a chain of 10,000 calls keeps its names readable, and numbers the depth', () => {
  const chain = Array.from({ length: 10_000 }, (_, i) => span(`f${i}`, `f${i - 1}`, i, 20_000 - i));
  expect(draw(chain, 60).trimEnd().split('\n').at(-1)).toMatch(/^…9999 +└ f9999 +2\.0 ms/);
});

test('any tree fits any width, with a row for each span and its durations in one column', () => {
  let seed = 7;
  const below = (limit) => (seed = (seed * 48_271) % 2_147_483_647) % limit;
  const letters = ['a', 'Z', '注', '🛒', 'e\u0301', '/'];
  const word = (max) => Array.from({ length: 1 + below(max) }, () => letters[below(6)]).join('');
  const widthOf = (text) => text.replace(/注|🛒/gu, '..').replaceAll('\u0301', '').length;
  for (let round = 0; round < 50; round++) {
    const spans = Array.from({ length: 1 + below(40) }, (_, i) => {
      const start = below(500);
      return span(word(40), `${i - 1 - below(2)}`, start, start + 77, {
        spanId: `${i}`,
        service: below(4) ? 'web' : word(30),
        file: `/app/${word(50)}`,
        line: below(2000),
        busyMs: below(2) ? 1 : undefined,
        failure: below(5) ? undefined : { message: word(300) },
      });
    });
    const columns = 20 + below(160);
    const lines = draw(spans, columns).trim().split('\n');
    expect(Math.max(...lines.map(widthOf))).toBeLessThanOrEqual(columns);
    const rows = lines.slice(1).filter((line) => /77 ms.*[━╸╺]/.test(line));
    expect(rows).toHaveLength(spans.length);
    expect(rows.filter((row) => row.endsWith('…'))).toEqual([]);
    expect(new Set(rows.map((row) => widthOf(row.split('77 ms')[0]))).size).toBe(1);
  }
});
