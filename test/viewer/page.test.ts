import { join } from 'node:path';
import { pathToFileURL } from 'node:url';
import { describe, expect, test } from 'vitest';
import { writeApp } from '../harness/app';
import { hasChromium } from '../harness/browser';
import { EPOCH, request, span, spanId, threw, times, traceId } from './made-spans';
import { serve, soon, usePage } from './open-page';
import { viewer } from './otlp';

const SMALL = [
  span(1, 0, 'root', 0, 100),
  span(2, 1, 'load', 10, 50),
  span(3, 2, 'parse', 20, 30, { attributes: { format: 'yaml' } }),
  span(4, 1, 'save', 60, 90),
  span(1, 0, 'older', -500, -499, { trace: 2, service: 'cron', failed: true }),
];

/** The text of what is at the top of a scrolled list. */
const topOf = (list, part) => () =>
  list.evaluate((element, selector) => {
    const { left, top } = element.getBoundingClientRect();
    const row = document.elementFromPoint(left + 100, top + 5).closest('[role$=item]');
    return row?.querySelector(selector).textContent;
  }, part);

describe.skipIf(!hasChromium())('the page', () => {
  const open = usePage();
  const show = async (spans, options) => open((await serve(spans)).url, options);

  test('the keyboard moves, collapses, finds, zooms and changes trace', async () => {
    const { page, press, spans, selected, text, row } = await show(SMALL);
    await soon(spans).toHaveLength(4);
    await press('j', 'ArrowDown', 'ArrowLeft');
    await soon(spans).toEqual(['root', 'load', 'save']);
    await press('f', ...'yaml');
    await soon(text('.tools')).toContain('1 found');
    await press('Enter', 'Escape');
    await soon(selected).toBe('parse');
    await press('z');
    await soon(text('.ruler')).toMatch(/^20 ms \+2 ms/);
    expect(await row('save').locator('.bar').count()).toBe(0);
    await press('0', 'Escape');
    await soon(text('.ruler')).toMatch(/^0 20 ms/);
    await soon(selected).toBe('');
    await press('?');
    await soon(text('dialog[open]')).toContain('Next or previous trace');
    await press('Escape');
    await page.locator('dialog').waitFor({ state: 'hidden' });
    await press('n');
    await soon(spans).toEqual(['older']);
  });

  test('dragging along the axis zooms', async () => {
    const { page, text } = await show(SMALL);
    const { x, y, width } = await page.locator('.ruler').boundingBox();
    await page.mouse.move(x + width / 2, y + 9);
    await page.mouse.down();
    await page.mouse.move(x + width * 0.8, y + 9);
    await page.mouse.up();
    await soon(text('.ruler')).toMatch(/^(50|49\.\d+)(\.\d+)? ms \+5 ms/);
  });

  test('filters narrow the list, stand in the link, and can be cleared', async () => {
    const { page, traces } = await show(SMALL);
    await page.getByLabel('Service').selectOption('cron');
    await page.getByRole('button', { name: 'Errors' }).click();
    await page.waitForURL(/errors=1/);
    await soon((await open(page.url())).traces).toEqual(['older']);
    await page.getByLabel('Least duration').pressSequentially('1.5');
    await page.getByRole('button', { name: 'Clear them' }).click();
    await soon(traces).toEqual(['root', 'older']);
  });

  test('an open trace says when it does not pass the filter, and Enter opens the first that does', async () => {
    const { page, press, spans, text } = await show(SMALL);
    await soon(spans).toHaveLength(4);
    await page.getByLabel('Filter by text').fill('older');
    await soon(text('.trace .banner')).toContain('does not pass the filters');
    await press('Enter');
    await soon(spans).toEqual(['older']);
    await soon(text('.trace .banner')).toBe('');
  });

  test('a request that failed by its status leads to the error that its handler caught', async () => {
    const service = 'unknown_service:/usr/bin/node';
    const stack = '    at db (/srv/app/db.js:1:2)\n    at run (/srv/app/lib/run.js:3:4)';
    const { page, row, texts, selected } = await show([
      span(1, 0, 'GET', 0, 9, { service, failed: true, ...request('/pay', 'client') }),
      span(2, 1, 'GET', 1, 8, { service, failed: true, ...request('/pay') }),
      span(3, 2, 'handle', 2, 7, { service }),
      span(4, 3, 'db', 3, 6, { service, ...threw('db down', stack) }),
    ]);
    await soon(texts('.span .kind')).toEqual(['client', 'server']);
    expect(await texts('.trace-item :is(.service, .tag)')()).toEqual(['node', '1 error']);
    await row('server').click();
    await page.locator('.card.error').getByRole('link', { name: 'db' }).click();
    await soon(selected).toBe('db');
    await soon(texts('.frame .source')).toEqual(['/srv/app/db.js:1:2', '…/app/lib/run.js:3:4']);
  });

  test('a blocked finding says what its time leaves out', async () => {
    const { row, press, text, details } = await show([
      span(1, 0, 'finding', 0, 0, { attributes: { 'callspan.finding.kind': 'blocked' } }),
    ]);
    await row('finding').click();
    await soon(details).toContain('had no core');
    await press('3');
    await soon(text('.findings')).toContain('had no core');
  });

  test.each([
    ['wide', (n) => span(n, n > 1 ? 1 : 0, `call ${n}`, n, n > 1 ? n + 1 : 10_001)],
    ['deep', (n) => span(n, n - 1, `call ${n}`, n, 20_001 - n)],
  ])('of a %s trace of 10,000 spans only the rows in view are drawn', async (_, make) => {
    const { page, spans, press, row } = await show(times(10_000, make));
    await soon(spans).toContain('call 1');
    const tree = page.getByRole('tree');
    await tree.evaluate((element) => (element.scrollTop = element.scrollHeight / 2));
    await soon(topOf(tree, '.name')).toBe('call 5001');
    expect((await spans()).length).toBeLessThan(100);
    await press('End');
    const last = await row('call 10000').locator('.name').boundingBox();
    expect(last.width).toBeGreaterThan(40);
    expect(last.y).toBeLessThan((await page.locator('.details').boundingBox()).y);
  });

  test('new traces and late spans leave the selection and the scroll where they are', async () => {
    const { store, url } = await serve([
      ...times(200, (n) => span(n + 1, 1, `call ${n}`, 10 + n, 11 + n)),
      ...times(100, (n) => span(1, 0, `trace ${n}`, -n, 0, { trace: n + 1 })),
    ]);
    const { page, row, text, details } = await open(url);
    await row('call 3').click();
    await soon(text('.trace .banner')).toContain('The root span is not here');
    const [tree, list] = [page.getByRole('tree'), page.getByRole('list')];
    for (const box of [tree, list]) await box.evaluate((element) => (element.scrollTop = 1248));
    await soon(topOf(tree, '.name')).toBe('call 53');
    await soon(topOf(list, 'b')).toBe('trace 24');
    store.add([
      span(1, 0, 'root', 0, 300),
      ...times(5, (n) => span(500 + n, 1, 'late', n, n + 1)),
      ...times(30, (n) => span(1, 0, 'newer', 900, 901, { trace: 500 + n })),
    ]);
    await soon(text('h1')).toBe('root');
    await soon(text('aside header')).toContain('131 traces');
    await soon(topOf(tree, '.name')).toBe('call 53');
    await soon(topOf(list, 'b')).toBe('trace 24');
    expect(await details()).toMatch(/^call 3 /);
  });

  test('live updates can be paused', async () => {
    const { store, url } = await serve(SMALL);
    const [paused, live] = [await open(url), await open(url)];
    await soon(paused.traces).toHaveLength(2);
    await paused.page.getByRole('button', { name: 'Live' }).click();
    await soon(paused.text('.connection')).toBe('Paused');
    store.add([span(1, 0, 'newer', 900, 901, { trace: 3 })]);
    await soon(live.traces).toHaveLength(3);
    expect(await paused.traces()).toHaveLength(2);
    await paused.press('l');
    await soon(paused.traces).toHaveLength(3);
  });

  test('it says what was let go, and keeps showing a trace that goes while it is open', async () => {
    const { store, url } = await serve(SMALL, { limits: { spans: 20, bytes: 1e9 } });
    const { page, text, spans } = await open(url);
    await soon(spans).toHaveLength(4);
    store.add(times(15, (n) => span(1, 0, 'newer', n, 99, { trace: 10 + n })));
    store.add(times(12, (n) => span(n, 0, 'endless', 500, 501, { trace: 3 })));
    await soon(text('.banners')).toContain('let go of the oldest 2 traces');
    await soon(text('.trace .banner')).toContain('no longer holds this trace');
    expect(await spans()).toHaveLength(4);
    await page.locator('.trace-item', { hasText: 'endless' }).click();
    await soon(text('.trace .banner')).toContain('oldest 7 spans');
    await page.goto(`${url}/#trace=${traceId(2)}`);
    await soon(text('.trace')).toContain(`does not hold trace ${traceId(2)}`);
  });

  test('orphans, cycles, moved clocks and unfinished spans are marked', async () => {
    const { texts } = await show([
      span(1, 0, 'call', 0, 100, { kind: 'client', attributes: { 'callspan.cut_short': true } }),
      span(2, 1, 'serve', -2990, -2910, { kind: 'server', service: 'far' }),
      span(3, 99, 'orphan', 5, 6),
      span(4, 4, 'loop', 7, 8),
    ]);
    await soon(texts('.span .tag')).toEqual([
      'cut short',
      'moved 3 s',
      'no parent',
      'parent cycle',
    ]);
  });

  test('it says when the server has gone, and carries on when one is back', async () => {
    const { url, close } = await serve(SMALL);
    const { text, spans, traces } = await open(url);
    await soon(spans).toHaveLength(4);
    await close();
    await soon(text('[role=alert]')).toContain('has stopped');
    expect(await spans()).toHaveLength(4);
    await serve([span(1, 0, 'again', 0, 1, { trace: 9 })], { port: Number(new URL(url).port) });
    await soon(traces).toEqual(['again']);
    await soon(text('[role=alert]')).toBe('');
  });

  test('it follows the system theme until one is chosen, and remembers the choice', async () => {
    const { page, press, spans } = await show(SMALL, { colorScheme: 'dark' });
    const isDark = () =>
      page.evaluate(() => /\d+/.exec(getComputedStyle(document.body).backgroundColor)[0] < 99);
    await soon(spans).toHaveLength(4);
    expect(await isDark()).toBe(true);
    await press('t');
    await page.reload();
    await soon(isDark).toBe(false);
  });

  test('in a narrow window the list and the trace take turns', async () => {
    const { page, spans } = await show(SMALL, { viewport: { width: 400, height: 700 } });
    await page.locator('.trace-item').first().click();
    await soon(spans).toHaveLength(4);
    expect(await page.getByRole('list').isVisible()).toBe(false);
    expect(await page.evaluate(() => document.documentElement.scrollWidth)).toBe(400);
    await page.getByLabel('All traces').click();
    await page.getByRole('list').waitFor();
  });

  test.each(['served', 'exported'])('markup in spans stays text in the %s page', async (how) => {
    const markup = '</script><!--<img id=made src=x>"\'&amp;$&';
    const attributes = Object.fromEntries(
      [
        markup,
        '__proto__',
        'code.file.path',
        'code.stacktrace',
        'exception.stacktrace',
        'callspan.finding.kind',
        'callspan.finding.message',
        'callspan.finding.fix',
      ].map((key) => [key, markup]),
    );
    const events = [{ name: 'exception', time: EPOCH, attributes }];
    const spans = [
      span(1, 0, markup, 0, 9, { service: markup }),
      span(2, 1, markup, 1, 2, { attributes, events }),
    ];
    const folder = writeApp({ 'page.html': viewer.pageHtml({ notices: [markup], spans }) });
    const url =
      how === 'served' ? (await serve(spans)).url : pathToFileURL(join(folder, 'page.html')).href;
    const { page, press, text } = await open(`${url}#trace=${traceId(1)}&span=${spanId(2)}`);
    for (const [key, part] of [
      ['1', '.details .values'],
      ['2', '.functions'],
      ['3', '.findings'],
    ]) {
      await press(key);
      await soon(text(part)).toContain(markup);
      expect(await page.locator('img, #made').count()).toBe(0);
    }
    if (how === 'exported') expect(await text('.banners')()).toContain(markup);
  });

  test('a source link is an editor URL for a local path, or no link', async () => {
    const links = {
      '/app/a b#?.js': 'vscode://file/app/a%20b%23%3F.js:7',
      'C:\\app\\a.js': 'vscode://file/C:/app/a.js:7',
      'file:///C:/my%20app/a.mjs': 'vscode://file/C:/my%20app/a.mjs:7',
      'javascript:void(0)': null,
      'http://localhost/a.js': null,
      '\\\\host\\share\\a.js': null,
      'file:////host/share/a.js': null,
      '/..//host/a.js': null,
      '/broken\ud800.js': null,
      'src/a.js': null,
    };
    const spans = Object.keys(links).map((file, at) =>
      span(at + 1, 0, 'f', 0, 99 - at, {
        attributes: { 'code.file.path': file, 'code.line.number': 7 },
      }),
    );
    const { page } = await open(`${(await serve(spans)).url}/#view=functions`);
    const hrefs = () =>
      page.locator('.source').evaluateAll((all) => all.map((it) => it.getAttribute('href')));
    await soon(hrefs).toEqual(Object.values(links));
  });
});
