import { transformSync } from '@babel/core';
import plugin from 'callspan/babel';
import { minify } from 'terser';
import { expect, test } from 'vitest';
import { traceApp } from '../harness/app';

test.each([
  ['a plain file', ''],
  ['a file with its own require', 'function require() {}'],
])(
  'after terser a function of %s is traced, and its text still runs elsewhere',
  async (_, head) => {
    const source = `${head} function add(a, b) { return a + b; }
    console.log(add(1, 2), globalThis.eval('(' + add + ')')(3, 4));`;
    const alone = { configFile: false, babelrc: false, filename: 'app.js' };
    const built = transformSync(source, { ...alone, plugins: [plugin] }).code;
    const { code } = await minify(built, { toplevel: true });
    const { stdout, stderr, spans } = await traceApp({ 'app.js': code });
    expect({ stdout, stderr }).toEqual({ stdout: '3 7\n', stderr: '' });
    expect(spans.map((span) => span.name)).toEqual(['add']);
  },
);
