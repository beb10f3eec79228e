import { join } from 'node:path';
import { describe, expect, it } from 'vitest';
import { root, runNode, startNode, writeApp } from '../harness/app';
import { hasChromium, useChromium } from '../harness/browser';
import { startCollector } from '../harness/collector';
import { outline, parentOf, spanNamed } from '../harness/spans';
import { patiently } from './site';

async function listening(args, options) {
  return (await startNode(args, options).waitFor(/http:\/\/127\.0\.0\.1:\d+/))[0];
}

describe.skipIf(!hasChromium())('the Vite-built example in Chromium', () => {
  const newPage = useChromium();

  it('gives each of two overlapping clicks one trace, from its handler into the shop', async () => {
    const { spans, env: otel } = await startCollector();
    const service = (name, file, more) =>
      listening(['--require', 'callspan/register', `examples/shop/${file}`], {
        env: {
          ...otel,
          PORT: '0',
          OTEL_BSP_SCHEDULE_DELAY: '50',
          OTEL_SERVICE_NAME: name,
          ...more,
        },
      });
    const INVENTORY_URL = await service('inventory', 'inventory.mjs');
    const SHOP_URL = await service('storefront', 'storefront.cjs', { INVENTORY_URL });
    const vite = [join(root, 'node_modules/vite/bin/vite.js')];
    const outDir = ['--outDir', writeApp({})];
    const options = { cwd: join(root, 'examples/web'), env: { ...otel, SHOP_URL, NO_COLOR: '1' } };
    expect(await runNode([...vite, 'build', ...outDir], options)).toMatchObject({ code: 0 });
    const page = await newPage();
    const complaints = [];
    page.on('console', (message) => complaints.push(message.text()));
    page.on('pageerror', (error) => complaints.push(error.message));
    await page.goto(await listening([...vite, 'preview', '--port', '0', ...outDir], options));

    // The first order is held back until the second is shown, so they overlap on any machine.
    await page.route(/items=mug/, async (route) => {
      await page.getByText('tea: 450 cents').waitFor();
      await route.continue();
    });
    await page.getByText('Buy a mug').click();
    await page.getByText('Buy tea').click();
    await page.getByText('mug: 1200 cents').waitFor();

    const count = (name) => spans.filter((span) => span.name === name).length;
    await expect
      .poll(() => ['buy', 'POST /checkout', 'POST /reservations/:item'].map(count), patiently)
      .toEqual([2, 2, 2]);
    const [mug, tea] = spans.filter(({ name }) => name === 'buy').sort((a, b) => a.start - b.start);
    expect(mug.end).toBeGreaterThan(tea.end);
    for (const [item, click] of Object.entries({ mug, tea })) {
      const trace = spans.filter((span) => span.traceId === click.traceId);
      const inPage = trace.filter((span) => span.resource['service.name'] === 'shop-page');
      expect(outline(inPage)).toEqual(['buy', '  placeOrder', '    POST', '  show']);
      expect(spanNamed(inPage, 'POST').attributes['url.full']).toContain(`items=${item}`);
      const path = [];
      for (let span = spanNamed(trace, 'checkShelf'); span; span = parentOf(trace, span)) {
        path.unshift(span.name);
      }
      expect(path.join(' > ')).toBe(
        'buy > placeOrder > POST > POST /checkout > checkout > reserve > POST > POST /reservations/:item > reserveItem > checkShelf',
      );
      expect(trace.some(({ name }) => name === 'askWarehouse')).toBe(item === 'mug');
    }
    expect(tea.attributes).toMatchObject({
      'code.file.path': 'src/main.js',
      'code.line.number': 16,
    });
    expect(tea.resource['service.version']).toBe('1.0.0');
    expect(complaints).toEqual([]);
  }, 180_000);
});
