import { copyFileSync, mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { basename, join } from 'node:path';
import { expect, onTestFinished, test, vi } from 'vitest';
import { root, runNode, writeApp } from '../harness/app';
import { startCollector } from '../harness/collector';
import { outline, parentOf } from '../harness/spans';
import { bundle, BUNDLERS } from './build';

vi.setConfig({ testTimeout: 300_000 });

const shop = {
  'early.mjs': `export { default as express } from 'express';`,
  'tracing.mjs': `
    import { NodeSDK } from 'callspan';
    new NodeSDK({ serviceName: 'shop' }).start();`,
  'prices.cjs': `
    const queue = require('async/queue');
    const lookups = queue(async function lookUp(id) { await new Promise((done) => setTimeout(done, 2)); return id * 2; }, 1);
    exports.priceOf = function priceOf(id) { return lookups.pushAsync(id); };`,
  'server.mjs': `
    import { express } from './early.mjs';
    import Module from 'node:module';
    import fastq from 'fastq';
    import Bluebird from 'bluebird';
    import PQueue from 'p-queue';
    import pLimit from 'p-limit';
    import prices from './prices.cjs';

    // What stays outside the bundle still passes the require hook.
    Module.createRequire(process.execPath)(process.env.OUTSIDE);
    const stock = fastq.promise(async function reserve() { await Bluebird.delay(2); }, 1);
    const [mail, limit] = [new PQueue({ concurrency: 1 }), pLimit(1)];
    async function notify() { await Bluebird.delay(2); }
    async function bill() { await Bluebird.delay(2); }
    const orders = express.Router();
    orders.get('/:id', async function order(request, response) {
      const price = await prices.priceOf(request.params.id);
      await stock.push(1);
      await mail.add(notify);
      await limit(bill);
      response.json(price);
    });
    const app = express().use('/orders', orders);
    app.get('/broken', function broken() { throw new Error('no'); });
    app.use((error, request, response, next) => response.sendStatus(500));
    const server = app.listen(0, '127.0.0.1', () => {
      const get = (path) => fetch('http://127.0.0.1:' + server.address().port + path).then((it) => it.text());
      Promise.all(['/orders/1', '/orders/2', '/broken'].map(get)).then((answers) => {
        console.log(answers.join());
        setTimeout(() => process.exit(3), 200);
      });
    });`,
  // Express is evaluated before the SDK starts, and the queues after.
  'main.mjs': `import './early.mjs'; import './tracing.mjs'; import './server.mjs';`,
};

async function run(args, cwd) {
  const { env, spans } = await startCollector();
  const result = await runNode(args, {
    cwd,
    env: { ...env, OUTSIDE: join(root, 'node_modules/q') },
  });
  const described = spans.map((span) => {
    const keys = ['code.file.path', 'code.line.number', 'http.route', 'error.type'];
    const siblings = spans.filter(({ traceId }) => traceId === span.traceId).length;
    return [
      parentOf(spans, span)?.name,
      span.name,
      siblings,
      ...keys.map((key) => span.attributes[key]),
    ].join();
  });
  return { ...result, described: described.toSorted(), lines: outline(spans) };
}

test.each(BUNDLERS.flatMap((bundler) => ['cjs', 'esm'].map((format) => [bundler, format])))(
  'an express server that %s bundles as %s gives the spans of the unbundled one',
  async (bundler, format) => {
    const cwd = writeApp(shop);
    const unbundled = await run(['--import', './tracing.mjs', 'main.mjs'], cwd);
    expect(unbundled.lines).toEqual(
      expect.arrayContaining(['    GET /orders/:id', '        notify']),
    );

    const { file, warnings } = await bundle(bundler, cwd, 'main.mjs', { format });
    // Away from node_modules, as it is deployed.
    const alone = mkdtempSync(join(tmpdir(), 'callspan-'));
    onTestFinished(() => rmSync(alone, { recursive: true }));
    copyFileSync(file, join(alone, basename(file)));
    const bundled = await run([basename(file)], alone);
    expect(bundled).toMatchObject({ code: 3, stderr: '', stdout: '2,4,Internal Server Error\n' });
    expect(bundled.described).toEqual(unbundled.described);
    // The bundlers have things to say about express, but must have none about us.
    expect(warnings).not.toMatch(/callspan|dist\/lib/);
  },
);

test('a server that webpack minifies, as it does by default, runs and is traced', async () => {
  const cwd = writeApp({
    'tracing.mjs': shop['tracing.mjs'],
    'main.mjs': `import './tracing.mjs'; function work() {} work();`,
  });
  const { file } = await bundle('webpack', cwd, 'main.mjs', { minify: true });
  expect(await run([file], cwd)).toMatchObject({ code: 0, stderr: '', lines: ['work'] });
});
