import { transformSync } from 'esbuild';
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, test, vi } from 'vitest';
import { root, runNode, writeApp } from '../harness/app';
import { startCollector } from '../harness/collector';
import { outline, spanNamed } from '../harness/spans';
import { bundle, BUNDLERS } from './build';

vi.setConfig({ testTimeout: 180_000 });

const compiled = transformSync(`type A = 1;\n\n\nexport function older(): A { return 1; }`, {
  loader: 'ts',
  sourcemap: 'inline',
  sourcefile: 'older.ts',
}).code;

const app = {
  'main.ts': `import { total } from './a.mjs';
import { view } from './view.tsx';
import { older } from './older.js';
import { skipped } from './skipped.js';
import legacy from './legacy.cjs';
enum Size { Small = 1 }
// @notrace
function quiet(): number { return Size.Small; }
async function main(count: number): Promise<string> { await null; return [total, view(), older(), skipped(), legacy.add(count), quiet(), place()].join(); }
function place(): string { return new Error().stack!.split('\\n')[1]; }
main(2).then(console.log);`,
  'view.tsx': `/** @jsxRuntime classic */ /** @jsx h */
const h = (tag: string) => tag;
export const view = () => <b />;`,
  // b calls into a before a has run, and imports no runtime itself.
  'a.mjs': `import { early } from './b.mjs';\nexport function one() { return 1; }\nexport const total = early + 1;`,
  'b.mjs': `import { one } from './a.mjs';\nexport const early = one();`,
  'legacy.cjs': `function add(n) { sloppy = n; return sloppy + 1; }\nglobalThis.sloppy = 0;\nmodule.exports = { add };`,
  'older.js': compiled,
  'skipped.js': `export function skipped() { return 0; }`,
  'tsconfig.json': JSON.stringify({
    compilerOptions: {
      target: 'es2022',
      module: 'esnext',
      moduleResolution: 'bundler',
      jsx: 'react',
      sourceMap: true,
      strict: true,
      types: [],
    },
  }),
};
const OUTLINE = ['one', 'main', '  view', '    h', '  older', '  add', '  place'];

async function traced(cwd, ...args) {
  const { env, spans } = await startCollector();
  return { ...(await runNode(['--require', 'callspan/register', ...args], { cwd, env })), spans };
}

describe.each(BUNDLERS)('%s', (bundler) => {
  test('a minified bundle has each span once, with the names and lines of the source', async () => {
    const cwd = writeApp(app);
    const options = { exclude: ['skipped.js'], args: true, results: true };
    const { file, warnings } = await bundle(bundler, cwd, 'main.ts', { options, minify: true });
    expect(warnings).toBe('');
    const { spans, stderr } = await traced(cwd, file);
    expect(stderr).toBe('');
    expect(outline(spans)).toEqual(OUTLINE);
    const place = (name, file, line) =>
      expect(spanNamed(spans, name).attributes).toMatchObject({
        'code.file.path': join(cwd, file),
        'code.line.number': line,
      });
    place('main', 'main.ts', 9);
    place('view', 'view.tsx', 3);
    place('older', 'older.ts', 4);
    expect(spanNamed(spans, 'add').attributes).toMatchObject({
      'callspan.args': expect.stringContaining('2'),
      'callspan.result': '3',
    });
  });

  test('a browser bundle runs with no SDK, maps to its source and names no path of this machine', async () => {
    const cwd = writeApp(app);
    const { file } = await bundle(bundler, cwd, 'main.ts', { browser: true, format: 'esm' });
    const { stdout, stderr } = await runNode(['--enable-source-maps', file], { cwd });
    expect(stderr).toBe('');
    expect(stdout).toMatch(/^2,b,1,0,3,1, +at .*main\.ts:10:35\)\n$/);
    const code = readFileSync(file, 'utf8');
    expect(code).toMatch(/"view\.tsx", ?\[/);
    expect(code + readFileSync(`${file}.map`, 'utf8')).not.toContain(root);
  });
});

test('ts-loader checks the types of the code as it was written', async () => {
  const source = `interface Order { id: number }\n\nfunction idOf(order: Order) { return order.id; }\nidOf({ id: 1 });`;
  const cwd = writeApp({ 'main.ts': source, 'tsconfig.json': app['tsconfig.json'] });
  const { file } = await bundle('webpack', cwd, 'main.ts', { checkTypes: true });
  expect(spanNamed((await traced(cwd, file)).spans, 'idOf').attributes).toMatchObject({
    'code.file.path': join(cwd, 'main.ts'),
    'code.line.number': 3,
  });
});

test('a function that has run before the SDK starts is traced from then on', async () => {
  const cwd = writeApp({
    'main.js': `import { NodeSDK } from 'callspan';
      function hello() {}
      hello();
      new NodeSDK().start();
      hello();`,
  });
  const { file } = await bundle('esbuild', cwd, 'main.js');
  const { env, spans } = await startCollector();
  expect(await runNode([file], { cwd, env })).toMatchObject({ code: 0, stderr: '' });
  expect(outline(spans)).toEqual(['hello']);
});

test('`enabled: false` leaves the code as it is', async () => {
  const cwd = writeApp({ 'main.js': `function hello() { console.log(1); }\nhello();` });
  const { file } = await bundle('esbuild', cwd, 'main.js', { options: { enabled: false } });
  expect(readFileSync(file, 'utf8')).toMatch(/function hello\(\) \{\s+console/);
});

test.each([
  [{ exlude: [] }, "there is no option 'exlude'. Use one of enabled, include, exclude,"],
  [{ include: /src/ }, "include must be an array of globs, such as ['src/**'], not /src/."],
  [{ excludeKinds: ['class'] }, 'excludeKinds must be an array of function, arrow,'],
  [{ args: 'false' }, "args must be true or false, not 'false'."],
  ['src', "the options must be an object, not 'src'."],
])('the options %o stop the build with a message', async (options, message) => {
  const { default: callspan } = await import('callspan/vite');
  expect(() => callspan(options)).toThrow(`callspan/vite: ${message}`);
});
