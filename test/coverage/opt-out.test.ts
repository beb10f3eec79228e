import { expect, test } from 'vitest';
import { traceApp } from '../harness/app';

const namesOf = async (files, env) => {
  const { spans, stderr } = await traceApp(files, { env });
  expect(stderr).toBe('');
  return spans.map((span) => span.name).sort();
};

test('a comment before a function, its declaration or its class leaves it out', async () => {
  const names = await namesOf({
    'app.mjs': `import './quiet.mjs';
      /* @notrace */ function a() { function nested() {} nested(); }
      /* __estrace.ignore() */
      export const b = () => {};
      /** Docs.
       * @notrace */
      // and another comment
      export async function c() {}
      const d = /* @notrace */ () => {};
      class E { /* @notrace */ static m() {} static n() {} }
      // @notrace
      class F { m() {} }
      const g = { /* @notrace */ m: () => {}, kept() { return '/* @notrace */'; } };
      function after() {}
      a(); b(); c(); d(); E.m(); E.n(); new F().m(); g.m(); g.kept(); after();`,
    'quiet.mjs': `// @notrace-file\nfunction quiet() {} quiet();`,
  });
  expect(names).toEqual(['E.n', 'after', 'kept', 'nested']);
});

const project = {
  'app.js': `function app() {} app(); require('./src/a'); require('./src/a.test'); require('./lib/b'); require('dep'); require('other');`,
  'src/a.js': 'function a() {} a();',
  'src/a.test.js': 'function aTest() {} aTest();',
  'lib/b.js': 'function b() {} b();',
  'node_modules/dep/index.js': 'function dep() {} dep();',
  'node_modules/other/index.js': 'function other() {} other();',
};

test.each([
  [{}, 'a aTest app b'],
  [{ CALLSPAN_INCLUDE: '**' }, 'a aTest app b'],
  [{ CALLSPAN_INCLUDE: 'src/**', CALLSPAN_EXCLUDE: '*.test.js' }, 'a'],
  [{ CALLSPAN_INCLUDE: './{src,lib}/?.js, app.js' }, 'a app b'],
  [{ CALLSPAN_EXCLUDE: 'src' }, 'app b'],
  [{ CALLSPAN_INCLUDE: 'src,!*.test.js' }, 'a'],
  [{ CALLSPAN_INCLUDE: 'node_modules/dep/**' }, 'a aTest app b dep'],
  [{ CALLSPAN_INCLUDE: 'lib,**/node_modules/**', CALLSPAN_EXCLUDE: 'node_modules/dep' }, 'b other'],
])('%j traces %s', async (env, expected) => {
  expect((await namesOf(project, env)).join(' ')).toBe(expected);
});

test('an include glob that matches nothing is reported', async () => {
  const { stderr } = await traceApp(project, { env: { CALLSPAN_INCLUDE: 'source/**' } });
  expect(stderr).toMatch(/^callspan: no function has been traced.*source\/\*\*.*\n$/);
});

const kinds = {
  'app.js': `function plain() {} const arrow = () => {}; async function later() {} function* items() {}
    class A { constructor() {} method() {} get x() { return 1; } set x(v) {} }
    plain(); arrow(); later(); [...items()]; const a = new A(); a.method(); a.x = a.x;
    [0].forEach(() => {});
    [0].forEach(async () => {});`,
};

test.each([
  [{ CALLSPAN_EXCLUDE_KINDS: 'getter,setter,constructor,async' }, 'A.method|arrow|items|plain'],
  [
    { CALLSPAN_EXCLUDE_KINDS: 'arrow,method,generator' },
    'A.constructor|A.get x|A.set x|later|plain',
  ],
  [{ CALLSPAN_EXCLUDE_KINDS: 'function,method,getter,setter,constructor' }, '<anonymous>:5|arrow'],
  [
    {
      CALLSPAN_EXCLUDE_KINDS: 'function,method,getter,setter,constructor',
      CALLSPAN_ANONYMOUS: 'true',
    },
    '<anonymous>:4|<anonymous>:5|arrow',
  ],
  [
    {
      CALLSPAN_EXCLUDE_KINDS: 'function,method,getter,setter,constructor',
      CALLSPAN_ANONYMOUS: 'false',
    },
    'arrow',
  ],
])('%j traces %s', async (env, expected) => {
  expect((await namesOf(kinds, env)).join('|')).toBe(expected);
});
