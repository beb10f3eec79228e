import { originalPositionFor, TraceMap } from '@jridgewell/trace-mapping';
import { transformSync } from 'esbuild';
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, onTestFinished, test, vi } from 'vitest';
import { root, runNode, traceApp, writeApp } from '../harness/app';
import { outline, spanNamed } from '../harness/spans';
import { babels } from './babels';

const ADD = 'function add(a, b) { return a + b; }\nconsole.log(add(1, 2));';
const NO_HOOKS = { env: { CALLSPAN_EXCLUDE: '**' } };
const fixture = (name) => readFileSync(join(root, 'test/babel/fixtures', name), 'utf8');

test('the plugin loads neither oxc nor the SDK', async () => {
  const script = `require('callspan/babel'); console.log(Object.keys(require.cache).map((file) => path.basename(file)).join())`;
  expect((await runNode(['--eval', script])).stdout).toBe(
    'babel.js,transform-babel.js,runtime-flags.js\n',
  );
  expect(readFileSync(join(root, 'dist/lib/transform-babel.js'), 'utf8')).not.toContain('oxc-');
});

describe.each(babels)('Babel $version', (babel) => {
  const build = (source, file = '/app/a.js', options = {}, config = {}) =>
    babel.compile(source, file, { plugins: [['callspan/babel', options]], ...config }).code;
  const isTraced = (...args) => build(ADD, ...args).includes('callspan/runtime');
  const env = (options) => babel.preset('env', { targets: 'ie 11', ...options });

  test('it is off in production unless enabled, and notices when NODE_ENV changes', () => {
    onTestFinished(() => void vi.unstubAllEnvs());
    // The same array each time, and so one entry in Babel's cache of plugins.
    const config = { plugins: ['callspan/babel'], envName: 'fixed' };
    const traced = ['development', 'production', 'test'].map((name) => {
      vi.stubEnv('NODE_ENV', name);
      return isTraced('/app/a.js', {}, config);
    });
    expect(traced).toEqual([true, false, true]);
    expect(isTraced('/app/a.js', { enabled: false })).toBe(false);
    vi.stubEnv('NODE_ENV', 'production');
    expect(isTraced('/app/a.js', { enabled: true })).toBe(true);
  });

  test('it skips dependencies, callspan, virtual modules and excluded files', () => {
    const options = { excludePatterns: [/\/generated\//g] };
    const skipped = ['/app/node_modules/x/a.js', join(root, 'dist/lib/web.js'), '\0polyfill:a'];
    for (const file of [...skipped, '/app/generated/a.js', '/app/generated/b.js'])
      expect(isTraced(file, options), file).toBe(false);
    expect(isTraced('/app/my_node_modules.js', options)).toBe(true);
    expect(isTraced(null, options, { filename: undefined })).toBe(true);
  });

  test.each([
    [{ traceArgs: true }, /no option 'traceArgs'\. Its options are enabled, runtimeImport/],
    [{ enabled: 'false' }, /enabled must be true or false, but it is 'false'/],
    [{ excludePatterns: ['test'] }, /excludePatterns must be an array of RegExps/],
    [{ runtimeImport: '' }, /runtimeImport must be a module's name/],
  ])('%j is refused with a reason', (options, message) => {
    expect(() => build(ADD, '/app/a.js', options)).toThrow(message);
  });

  test('the runtime is imported in the format that the build emits', () => {
    const options = { runtimeImport: 'my/runtime' };
    const as = (modules) =>
      build(`export ${ADD}`, '/app/a.js', options, { presets: [env({ modules })] });
    expect(as(false)).toMatch(/^import \{.*\} from "my\/runtime"/m);
    expect(as('commonjs')).toContain('require("my/runtime")');
    expect(as('amd')).toContain('define(["exports", "my/runtime"]');
    expect(as('systemjs')).toContain('System.register(["my/runtime"]');
    expect(build(`${ADD} module.exports = add;`)).not.toMatch(/^import/m);
  });

  test('with no SDK, a file with no imports runs as CommonJS, as a module and as a script', async () => {
    const code = build(ADD);
    const cwd = writeApp({
      'a.cjs': code,
      'b.mjs': code,
      'main.cjs': `require('./a.cjs'); import('./b.mjs');
        require('vm').runInNewContext(${JSON.stringify(code)}, { console });`,
    });
    expect(await runNode(['main.cjs'], { cwd })).toMatchObject({ stdout: '3\n3\n3\n', stderr: '' });
  });

  test('an SDK that starts after the first call sees the later ones', async () => {
    const source = `function work() {} work();
      new (require('callspan').NodeSDK)().start(); work();`;
    const { spans, stderr } = await traceApp({ 'main.cjs': build(source) }, { flags: [] });
    expect({ spans: outline(spans), stderr }).toEqual({ spans: ['work'], stderr: '' });
  });

  test.each([
    ['mjs', false],
    ['cjs', 'commonjs'],
  ])('a function is called before its .%s file has begun to run', async (type, modules) => {
    const sources = {
      main: `import './early.${type}'; export { hoisted } from './late.${type}';`,
      early: `import { hoisted } from './main.${type}'; ${modules ? '' : 'hoisted();'}`,
      late: `import './caller.${type}'; export function hoisted() { console.log('called'); }`,
      caller: `import { hoisted } from './late.${type}'; hoisted();`,
    };
    const files = Object.entries(sources).map(([name, source]) => [
      `${name}.${type}`,
      build(source, `/app/${name}.js`, {}, { presets: [env({ modules })] }),
    ]);
    const { stdout, stderr, spans } = await traceApp(Object.fromEntries(files), NO_HOOKS);
    const calls = modules ? 1 : 2;
    expect({ stdout, stderr }).toEqual({ stdout: 'called\n'.repeat(calls), stderr: '' });
    expect(outline(spans)).toEqual(Array(calls).fill('hoisted'));
  });

  test('listed twice, run twice, and then loaded through the hooks, a call is one span', async () => {
    const plugins = ['callspan/babel', ['callspan/babel', {}, 'again']];
    const once = build(ADD, '/app/a.js', {}, { plugins });
    const twice = build(once, '/app/b.js', {}, { presets: [env()], minified: true });
    const { spans, stdout } = await traceApp({ 'main.cjs': twice });
    expect({ spans: outline(spans), stdout }).toEqual({ spans: ['add'], stdout: '3\n' });
  });

  test('traceArguments needs no setting at run time, and leaves wrappers to theirs', async () => {
    const source = `${ADD} require('callspan').traced(/* @notrace */ function byHand(a) {})(1);`;
    const code = build(source, '/app/a.js', { traceArguments: true });
    const { spans } = await traceApp({ 'main.cjs': code }, NO_HOOKS);
    expect(spanNamed(spans, 'add').attributes['callspan.args']).toBe('{"a":1,"b":2}');
    expect(spanNamed(spans, 'byHand').attributes['callspan.args']).toBeUndefined();
  });

  test('opted-out functions, mock factories and worklets are left alone', () => {
    const source = `const a = /* @notrace */ (() => 1);
      jest.mock('./b', () => ({ b() {} }));
      function c() { 'worklet'; const inner = () => 1; }`;
    expect(build(source)).not.toContain('__cs');
  });

  test('TypeScript, decorators and JSX, lowered to ES5, keep their names and lines', async () => {
    const decorators = babel.plugin('proposal-decorators', { version: '2023-11' });
    const presets = [
      env({ modules: 'commonjs' }),
      babel.preset('react', { runtime: 'classic', pragma: 'h' }),
      babel.preset('typescript', { onlyRemoveTypeImports: false }),
    ];
    const config = { presets, plugins: ['callspan/babel', decorators], sourceMaps: 'inline' };
    const { stdout, stderr, spans } = await traceApp(
      { 'main.cjs': build(fixture('cart.tsx'), '/app/cart.tsx', {}, config) },
      { ...NO_HOOKS, flags: ['--enable-source-maps', '--require', 'callspan/register'] },
    );
    expect(stderr).toBe('');
    expect(stdout).toMatch(/^total\n<b>EUR 12 symbol<\/b>\n.*cart\.tsx:37:\d+/);
    expect(outline(spans)).toEqual([
      'logged',
      'main',
      '  Cart.constructor',
      '    Priced.constructor',
      '  Cart.total',
      '    double',
      '    double',
      '  Total',
      '    h',
      '  fail !',
    ]);
    expect(spanNamed(spans, 'Cart.total').attributes).toMatchObject({
      'code.file.path': '/app/cart.tsx',
      'code.line.number': 19,
    });
  });

  test('an input source map gives the original places and opt-outs', async () => {
    const original = `interface A {\n  a: 1;\n}\nfunction kept(): void {\n  left();\n}\n// @notrace\nfunction left() {}\nkept();`;
    const { code } = transformSync(original, {
      loader: 'ts',
      sourcemap: 'inline',
      sourcefile: '../src/a.ts',
    });
    const built = babel.compile(code, '/app/dist/a.js', {
      plugins: ['callspan/babel'],
      sourceMaps: true,
    });
    const { spans } = await traceApp({ 'main.cjs': built.code }, NO_HOOKS);
    expect(spans.map(({ attributes }) => attributes)).toMatchObject([
      { 'code.function.name': 'kept', 'code.file.path': '/app/src/a.ts', 'code.line.number': 4 },
    ]);
    const lines = built.code.split('\n');
    const at = lines.findIndex((line) => line.includes('left();'));
    const position = { line: at + 1, column: lines[at].indexOf('left') };
    expect(originalPositionFor(new TraceMap(built.map), position)).toMatchObject({
      line: 5,
      column: 2,
    });
  });
});
