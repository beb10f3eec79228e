import { join } from 'node:path';
import { pathToFileURL } from 'node:url';
import { context, SpanStatusCode, trace } from '@opentelemetry/api';
import { OTLPTraceExporter } from '@opentelemetry/exporter-trace-otlp-proto';
import { resourceFromAttributes } from '@opentelemetry/resources';
import { BasicTracerProvider, SimpleSpanProcessor } from '@opentelemetry/sdk-trace-base';
import { describe, expect, test } from 'vitest';
import { bin, root, runNode, writeApp } from '../harness/app';
import { hasChromium } from '../harness/browser';
import { soon, usePage } from './open-page';
import { startViewer } from './start-viewer';

const SHOP = 'examples/shop/demo.mjs';
const sendTo = (url, args) =>
  runNode(args, { env: { OTEL_TRACES_EXPORTER: 'otlp', OTEL_EXPORTER_OTLP_ENDPOINT: url } });

describe.skipIf(!hasChromium())('the page, with real senders', () => {
  const open = usePage();

  async function openShop(url) {
    const view = await open(url);
    await view.page.locator('.trace-item', { hasText: 'visitShop' }).click();
    await soon(view.spans).toContain('askWarehouse');
    return view;
  }

  async function viewShop() {
    const { url } = await startViewer();
    await sendTo(url, [bin, 'run', SHOP]);
    return openShop(url);
  }

  test("the waterfall shows the shop's services, folded calls, busy time and critical path", async () => {
    const { page, row, spans, text, texts, press, details } = await viewShop();
    expect(await texts('.facts .service')()).toEqual(['shop', 'storefront', 'inventory']);
    expect(await row('priceOf').filter({ hasText: /×\d+/ }).count()).toBe(1);
    const warehouse = row('askWarehouse').first();
    const [busy, bar] = await Promise.all(
      ['i.busy', '.bar.waiting'].map((part) => warehouse.locator(part).boundingBox()),
    );
    expect(busy.width).toBeCloseTo(bar.width);
    expect(busy.height).toBeLessThan(bar.height);
    await warehouse.click();
    await soon(details).toMatch(/Busy .* Waiting \d.* code\.function\.name askWarehouse/);

    await row('checkout').first().locator('.twisty').click();
    await soon(spans).not.toContain('chargeCard');
    await soon(text('.span[aria-selected=true]')).toMatch(/^checkout \+\d+/);
    await press('+', 'c');
    await soon(async () => (await spans()).filter((name) => name === 'reserve')).toHaveLength(2);
    expect(await spans()).toContain('chargeCard');
    await page.getByRole('button', { name: 'Critical path' }).click();
    await soon(async () => (await spans()).filter((name) => name === 'reserve')).toHaveLength(3);
  });

  test('an error shows its causes and opens the chosen editor, and its link can be shared', async () => {
    const { page, press, selected, details } = await viewShop();
    await press('e');
    await soon(selected).toBe('reserve');
    await soon(details).toMatch(
      /OrderError: cannot reserve kettle at reserve .* Caused by Error: no kettle left/,
    );
    const file = join(root, 'examples/shop/storefront.cjs');
    const link = () => page.locator('.details > header a').getAttribute('href');
    expect(await link()).toMatch(new RegExp(`^vscode://file${file}:\\d+$`));
    await page.getByLabel('Editor').selectOption('WebStorm');
    await page.waitForURL(/span=/);
    await page.reload();
    await soon(link).toContain(`webstorm://open?file=${encodeURIComponent(file)}&line=`);
    await soon((await open(page.url())).details).toContain('cannot reserve kettle');
  });

  test("the table counts each of the shop's calls, and leads to the slowest", async () => {
    const { page, texts, press, selected } = await viewShop();
    await page.getByRole('link', { name: 'Functions' }).click();
    await page.getByRole('button', { name: 'Calls' }).click();
    const cells = texts('[role=rowgroup] [role=row]:first-child [role=cell]');
    await soon(async () => (await cells()).slice(0, 4).join(' ')).toMatch(
      /^priceOf storefront shop\/storefront.cjs:\d+ 26$/,
    );
    await page.getByLabel('Filter by text').fill('askWarehouse');
    await soon(async () => [0, 3, 7].map(Array.prototype.at, await cells())).toEqual([
      'askWarehouse',
      '2',
      '1',
    ]);
    await press('Enter', 'j', 'Enter');
    await soon(selected).toBe('askWarehouse');
    await page.goBack();
    await soon(cells).toContain('askWarehouse');
  });

  test("the doctor's findings are listed, and each leads to its place in the trace", async () => {
    const { url } = await startViewer();
    await sendTo(url, [bin, 'doctor', '--only', 'floating', 'examples/doctor/floating.js']);
    await sendTo(url, [bin, 'doctor', '--only', 'floating', 'examples/doctor/floating.js']);
    await sendTo(url, [bin, 'doctor', '--only', 'floating', 'examples/doctor/floating.fixed.js']);
    const { page, text, traces, press, selected, details, spans } = await open(url);
    await soon(traces).toHaveLength(3);
    await page.getByRole('button', { name: 'Findings', exact: true }).click();
    await soon(traces).toHaveLength(2);
    await press('3');
    await soon(text('.findings')).toMatch(
      /^floating doctor\/floating.js:\d+ .* 2 times .*save\(\)/,
    );
    await press('j', 'Enter');
    await soon(selected).toBe('finding: floating');
    await soon(details).toMatch(/Await it.* at register/);
    expect(await spans()).toContain('register');
  });

  test("the empty page says what to run, and spans from upstream's SDK then appear by themselves", async () => {
    const { url } = await startViewer();
    const { page, text, spans, row, details } = await open(url);
    await soon(text('main')).toContain(
      `OTEL_EXPORTER_OTLP_ENDPOINT=${url} node --require callspan/register`,
    );
    expect(await text('main')()).toContain('run --view, send it a request');
    const provider = new BasicTracerProvider({
      resource: resourceFromAttributes({ 'service.name': 'billing', 'host.arch': 'arm64' }),
      spanProcessors: [new SimpleSpanProcessor(new OTLPTraceExporter({ url: `${url}/v1/traces` }))],
    });
    const tracer = provider.getTracer('by hand');
    const earlier = tracer.startSpan('quote');
    const parent = tracer.startSpan('invoice');
    const options = { attributes: { rows: 3 }, links: [{ context: earlier.spanContext() }] };
    const child = tracer.startSpan('SELECT', options, trace.setSpan(context.active(), parent));
    child.addEvent('retry', { attempt: 2 }).recordException(new RangeError('too many'));
    child.setStatus({ code: SpanStatusCode.ERROR }).end();
    parent.end();
    await provider.forceFlush();
    await soon(spans).toEqual(['invoice', 'SELECT']);
    earlier.end();
    await provider.shutdown();
    await row('SELECT').click();
    await page.getByText('Resource').click();
    await soon(details).toMatch(
      /RangeError: too many .* rows 3 .* retry .* attempt 2 .* host\.arch arm64/,
    );
    await page.locator('.linked').click();
    await soon(spans).toEqual(['quote']);
  });

  test('an exported page works from a file, with no server', async () => {
    const folder = writeApp({});
    const [traces, html] = [join(folder, 'traces.jsonl'), join(folder, 'shop.html')];
    await runNode([bin, 'run', '--out', traces, SHOP]);
    await runNode([bin, 'view', traces, '--html', html]);
    const { page, press, details, text } = await openShop(pathToFileURL(html).href);
    await press('e');
    await page.waitForURL(/span=/);
    await page.reload();
    await soon(details).toContain('Caused by Error: no kettle left');
    await press('2');
    await soon(text('.functions')).toMatch(/priceOf storefront \S+ 26 /);
    expect(await text('.connection')()).toBe('Saved page');
  });
});
