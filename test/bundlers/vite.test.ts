import { join } from 'node:path';
import { expect, test, vi } from 'vitest';
import { root, runNode, writeApp } from '../harness/app';
import { startCollector } from '../harness/collector';
import { outline, spanNamed } from '../harness/spans';

vi.setConfig({ testTimeout: 120_000 });

test('a vitest project gets function spans through the plugin', async () => {
  const cwd = writeApp({
    'vitest.config.mjs': `
      import callspan from 'callspan/vite';
      export default {
        plugins: [callspan({ include: ['src'] })],
        // Here callspan is a link, which vitest would take for the project's own source.
        test: { setupFiles: ['tracing.mjs'], server: { deps: { external: [/dist/] } } },
      };`,
    'tracing.mjs': `
      import { NodeSDK } from 'callspan';
      import { afterAll } from 'vitest';
      const sdk = new NodeSDK();
      sdk.start();
      afterAll(() => sdk.forceFlush());`,
    'src/tax.ts': `export const rate = (): number => 0;`,
    'src/cart.ts': `import { rate } from './tax';
      const taxed = (net: number): number => net * (1 + rate());
      export async function total(net: number) { await null; return taxed(net); }`,
    'cart.test.ts': `
      import { expect, test, vi } from 'vitest';
      import { total } from './src/cart';
      vi.mock('./src/tax', () => ({ rate: () => 1 }));
      test('adds tax', async () => expect(await total(2)).toBe(4));`,
  });
  const { env, spans } = await startCollector();
  const vitest = join(root, 'node_modules/vitest/vitest.mjs');
  const run = await runNode([vitest, 'run'], { cwd, env });
  expect(run).toMatchObject({ code: 0, stderr: '' });
  expect(outline(spans)).toEqual(['total', '  taxed']);
  expect(spanNamed(spans, 'total').attributes).toMatchObject({
    'code.file.path': join(cwd, 'src/cart.ts'),
    'code.line.number': 3,
  });
});

test('the dev server traces files with a query, and passes on text, virtual modules and other syntax', async () => {
  const cwd = writeApp({
    'serve.mjs': `
      import { createServer } from 'vite';
      import callspan from 'callspan/vite';
      const others = {
        name: 'others',
        resolveId: (id) => (id === 'virtual:a.js' ? '\\0' + id : null),
        load: (id) => (id === '\\0virtual:a.js' ? 'export function made() {}' : null),
        transform: (code) => code.replace('1 |> ', ''),
      };
      const server = await createServer({
        logLevel: 'warn', plugins: [others, callspan()], server: { middlewareMode: true, ws: false, watch: null },
      });
      const served = [];
      for (const url of ['/a.js?v=1', '/a.js?raw', 'virtual:a.js', '/pipe.js', '/pipe.js?again']) {
        served.push((await server.transformRequest(url)).code);
      }
      console.log(JSON.stringify(served));
      await server.close();`,
    'a.js': 'export function a() {}',
    'pipe.js': 'export function pipe() { return 1 |> 2; }',
  });
  const { stdout, stderr } = await runNode(['serve.mjs'], { cwd, env: { NO_COLOR: '1' } });
  const [queried, text, virtual, pipe] = JSON.parse(stdout);
  expect(queried).toContain('sites("a.js",[["a",1]],');
  expect(text).toBe('export default "export function a() {}"');
  expect(virtual).toBe('export function made() {}');
  expect(pipe).toBe('export function pipe() { return 2; }');
  expect(
    stderr.match(/pipe\.js is built untraced, because it cannot be parsed: .*line 1/g),
  ).toHaveLength(1);
});
