/** A program that prints the error of each statement, run in a function of the given kind. */
function messagesOf(kind, statements, shown = 'String(e)') {
  const drive = kind.includes('*') ? 'for await (const _ of fn());' : 'await fn();';
  const functions = statements.map((statement, i) => `${kind} f${i}() { ${statement} }`);
  return {
    source: `const none = undefined, nil = null, five = 5, o = { five, a: {} }; const get = (v) => v;
      const sync = (it) => ({ [Symbol.iterator]: () => it }), async = (it) => ({ [Symbol.asyncIterator]: () => it });
      const step = () => ({});
      /* @notrace */ async function main(...functions) {
        for (const fn of functions) try { ${drive} } catch (e) { console.log(cases[fn.name.slice(1)], '::', ${shown}); }
      }
      const cases = ${JSON.stringify(statements)};
      main(${functions.join(',\n')});`,
  };
}

const around = (suspension) =>
  [
    '(@)()',
    '(@).a.b.c()',
    '(@).x()',
    'new (@)()',
    'const { a } = @',
    'const { a: { b } } = @',
    'const [a] = @',
    'const [a] = (@)',
    'for (const a of (@));',
    'let a; ({ a } = @)',
    'for (const a of @);',
    '[...@]',
    'get(...@)',
    'o[@]()',
    'for (const a of (@).x);',
    'const { a } = (@).x',
    'const [a] = (@).x',
    '(@)?.x()',
    '(@)``',
  ].map((statement) => statement.replace('@', suspension));

const NOT_ITERABLE = ['none', 'nil', 'five', 'o.five', 'o.a', 'o.missing', 'get(5)', 'get()'];
const ODD_OPERANDS = [
  'o.nope()',
  '{}',
  '5',
  'o["five"]',
  'o[five]',
  'o?.five',
  'new Object()',
  '{ [Symbol.asyncIterator]: 5 }',
];
/** Where V8's wording depends on the syntax around the operand, ours may differ. */
const KIND_ONLY = 'e.name, e.message.includes("__cs")';
const BROKEN = ['5', '{}', '{ next: 5 }', '{ next: () => 5 }'];
const brokenIterables = (kinds) => kinds.flatMap((kind) => BROKEN.map((it) => `${kind}(${it})`));

/** What errors say, and where they say it happened. */
export const errors = {
  'messages around await': messagesOf('async function', [
    ...around('await none'),
    ...around('await five'),
  ]),
  'messages around yield': messagesOf('function*', around('yield')),
  'messages around return': messagesOf('function', [
    'return five()',
    'return o.a.b()',
    'return [...five]',
    'return new five',
  ]),
  'messages of for await': messagesOf('async function', [
    ...[...NOT_ITERABLE, 'await five', ...brokenIterables(['sync', 'async'])].map(
      (operand) => `for await (const a of ${operand});`,
    ),
    'for await (const { a } of [none]);',
    'for await (const [a] of [five]);',
    'for await (const a of async({ next: step, return: 5 })) break;',
    'for await (const a of async({ next: step, return: () => 5 })) break;',
  ]),
  'errors of for await over other operands': messagesOf(
    'async function',
    ODD_OPERANDS.map((operand) => `for await (const a of ${operand});`),
    KIND_ONLY,
  ),
  'errors of yield*': messagesOf(
    'function*',
    [...NOT_ITERABLE, ...ODD_OPERANDS, ...brokenIterables(['sync'])].map(
      (operand) => `yield* ${operand}`,
    ),
    KIND_ONLY,
  ),
  'errors of yield* in an async generator': messagesOf(
    'async function*',
    [...NOT_ITERABLE, ...ODD_OPERANDS, ...brokenIterables(['sync', 'async'])].map(
      (operand) => `yield* ${operand}`,
    ),
    KIND_ONLY,
  ),
  'stack traces keep their functions and lines': {
    source: `Error.stackTraceLimit = 30;
      /* @notrace */ const show = (e) => console.log(e.stack.split('\\n').filter((line) => line.includes('main.cjs'))
        .map((line) => line.replace(/[^ (]*main.cjs:(\\d+):\\d+/, '$1')));
      const thrower = () =>
        null.x;
      class A { get b() {
        return thrower(); } }
      function* gen() { yield new A().b; }
      function* outer() {
        yield* gen(); }
      async function inner() { await null;
        [...outer()]; }
      async function* rows() { yield await inner(); }
      async function main() {
        try { await inner(); } catch (e) { show(e); }
        try { for await (const row of rows()); } catch (e) { show(e); }
        try {
          for await (const row of 5); } catch (e) { show(e); }
        Error.stackTraceLimit = 10;
      }
      main();`,
  },
  'an error that is changed after it was thrown': {
    source: `function fails() { throw new Error('first'); }
      try { fails(); } catch (e) { e.message = 'second'; e.name = 'Mine'; console.log(e.stack.split('\\n')[0], Reflect.ownKeys(e)); }`,
    spans: ['fails !'],
  },
  'any value can be thrown': {
    source: `const { proxy, revoke } = Proxy.revocable({}, {}); revoke();
      function fails(value) { throw value; }
      for (const value of [undefined, null, 1n, Symbol(), proxy, Object.create(null), Object.freeze(new Error())])
        try { fails(value); } catch (e) { console.log(e === value); }`,
    spans: Array(7).fill('fails !'),
  },
};
