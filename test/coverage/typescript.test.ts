import { realpathSync } from 'node:fs';
import { join } from 'node:path';
import { buildSync } from 'esbuild';
import ts from 'typescript';
import { describe, expect, test } from 'vitest';
import { runNode, traceApp, writeApp } from '../harness/app';
import { startCollector } from '../harness/collector';
import { outline } from '../harness/spans';

const source = `interface Item {
  price: number;
}

/* @notrace */
function hidden(): void {}
export const price = (item: Item): number => item.price;
class Cart<T extends Item> {
  private items: T[] = [];
  add = (item: T): void => void this.items.push(item);
  async total(): Promise<number> {
    await null; hidden();
    return price(this.items[0] as Item);
  }
}
function where(): string { return /:(\\d+):\\d+\\)?$/.exec(new Error().stack!.split('\\n')[1])![1]; }
async function main(): Promise<void> {
  const cart = new Cart<Item>();
  cart.add({ price: 3 });
  console.log(await cart.total(), where());
}
main();
`;

function expectOriginal({ spans, stdout, stderr }, file) {
  expect({ stdout, ours: stderr.includes('callspan') }).toEqual({ stdout: '3 16\n', ours: false });
  // A compiler that lowers class fields writes a constructor, which is then a function like any other.
  const own = spans.filter((span) => span.name !== 'Cart.constructor');
  expect(outline(own)).toEqual(['main', '  Cart.add', '  Cart.total', '    price', '  where']);
  expect(
    Object.fromEntries(own.map((span) => [span.name, span.attributes['code.line.number']])),
  ).toEqual({
    price: 7,
    'Cart.add': 10,
    'Cart.total': 11,
    where: 16,
    main: 17,
  });
  expect(new Set(own.map((span) => span.attributes['code.file.path']))).toEqual(
    new Set([realpathSync(file)]),
  );
}

const tsconfig = (module) =>
  JSON.stringify({
    compilerOptions: {
      module,
      target: 'es2022',
      strict: true,
      types: [],
      lib: ['es2022', 'dom'],
      skipLibCheck: true,
    },
    'ts-node': { transpileOnly: true },
  });
const registerTsNode = `import { register } from 'node:module'; register('ts-node/esm', import.meta.url);`;

describe.each([
  ['tsx', 'commonjs', ['--require', 'tsx/cjs']],
  ['tsx', 'commonjs', ['--import', 'tsx']],
  ['tsx', 'module', ['--import', 'tsx']],
  ['ts-node', 'commonjs', ['--require', 'ts-node/register']],
  ['ts-node', 'module', ['--import', './ts-node.mjs', '--enable-source-maps']],
])('%s, %s, %j', (_, type, theirs) => {
  const ours = [theirs[0], 'callspan/register'];
  test.each([
    ['before', [...ours, ...theirs]],
    ['after', [...theirs, ...ours]],
  ])('with our flag %s theirs, spans and stacks have the original lines', async (_, flags) => {
    const files = {
      'app.ts': source,
      'package.json': JSON.stringify({ type }),
      'tsconfig.json': tsconfig(type === 'module' ? 'esnext' : 'commonjs'),
      'ts-node.mjs': registerTsNode,
    };
    const run = await traceApp(files, { flags });
    expectOriginal(run, join(run.cwd, 'app.ts'));
  });
});

test('ts-node checks the types of the original, never of our code', async () => {
  const files = {
    'app.ts': source,
    'tsconfig.json': tsconfig('commonjs').replace('"transpileOnly":true', ''),
  };
  const run = await traceApp(files, {
    flags: ['-r', 'callspan/register', '-r', 'ts-node/register'],
  });
  expectOriginal(run, join(run.cwd, 'app.ts'));
});

test.runIf(process.features.typescript).each(['app.cts', 'app.mts', 'app.ts'])(
  "%s is traced under Node's own type stripping",
  async (file) => {
    const run = await traceApp({
      [file]: file === 'app.cts' ? source.replace('export ', '') : source,
    });
    expectOriginal(run, join(run.cwd, file));
  },
);

describe('compiled output', () => {
  const run = async (cwd, file) => {
    const collector = await startCollector();
    const flags = ['--enable-source-maps', '--require', 'callspan/register', file];
    return { ...(await runNode(flags, { cwd, env: collector.env })), spans: collector.spans };
  };

  test("tsc's map leads to the original", async () => {
    const { outputText, sourceMapText } = ts.transpileModule(source, {
      fileName: 'app.ts',
      compilerOptions: {
        sourceMap: true,
        module: 'commonjs',
        target: 'es2022',
        removeComments: true,
      },
    });
    const cwd = writeApp({ 'app.ts': source, 'app.js': outputText, 'app.js.map': sourceMapText });
    expectOriginal(await run(cwd, 'app.js'), join(cwd, 'app.ts'));
  });

  test("a bundle on one line leads to the original, and leaves out its packages' functions", async () => {
    const cwd = writeApp({
      'src/my app.ts': `${source}require('dep').helper();`,
      'node_modules/dep/index.js': 'exports.helper = function helper() {};',
    });
    buildSync({
      entryPoints: [join(cwd, 'src/my app.ts')],
      outfile: join(cwd, 'out/app.js'),
      bundle: true,
      minify: true,
      keepNames: true,
      sourcemap: true,
      platform: 'node',
      tsconfigRaw: {},
    });
    expectOriginal(await run(cwd, 'out/app.js'), join(cwd, 'src/my app.ts'));
  });

  test('a missing map gets one warning, and spans name the compiled file', async () => {
    const { spans, stderr } = await traceApp({
      'app.js': 'function a() {} a();\n//# sourceMappingURL=gone.map',
    });
    expect(stderr).toMatch(/^callspan: the source map of .*app\.js cannot be read.*\n$/);
    expect(spans[0].attributes['code.file.path']).toMatch(/app\.js$/);
  });
});

test('the constructor that a compiler adds for decorators gets no span', async () => {
  const { spans } = await traceApp(
    {
      'app.mts': `const same = /* @notrace */ (method: unknown): void => {};
        class Base { constructor() {} }
        class Cart extends Base { @same checkout() {} }
        function main() { new Cart().checkout(); }
        main();`,
    },
    { flags: ['--import', 'tsx', '--require', 'callspan/register'] },
  );
  expect(outline(spans.filter((span) => span.name !== 'same'))).toEqual([
    'main',
    '  Base.constructor',
    '  Cart.checkout',
  ]);
});
