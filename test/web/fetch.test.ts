import { describe, expect, it } from 'vitest';
import { hasChromium, useChromium } from '../harness/browser';
import { patiently, serve, start, visit } from './site';

describe.skipIf(!hasChromium())('the network in Chromium', () => {
  const newPage = useChromium();

  it('sends traceparent to its own origin and the allow-list only, and never traces an export', async () => {
    const [page, other] = await Promise.all([newPage(), serve()]);
    const site = await visit(page, start(`propagateTo: ['${other.url}/api', /by-pattern$/g]`));
    const paths = ['/api/x', '/api-old', '/1/by-pattern', '/2/by-pattern', '/else'];
    const urls = ['/own?sig=secret#part', '/missing', ...paths.map((path) => other.url + path)];
    await page.evaluate(`(async () => {
      for (const url of ${JSON.stringify(urls)}) await fetch(url);
      await fetch('/hang-up').catch(() => {});
      await tracing.forceFlush();
      await tracing.shutdown();
    })()`);
    const traced = ({ requests }) => requests.filter(({ headers }) => headers.traceparent);
    expect(traced(other).map(({ url }) => url)).toEqual([
      '/api/x',
      '/1/by-pattern',
      '/2/by-pattern',
    ]);
    expect(traced(site).map(({ url }) => url)).not.toContain('/v1/traces');
    const spans = site.spans.toSorted((a, b) => a.start - b.start);
    expect(spans.map((span) => span.attributes['error.type'] ?? '').join()).toBe(
      ',404,,,,,,TypeError',
    );
    const [own] = spans;
    expect(traced(site)[0].headers.traceparent).toBe(`00-${own.traceId}-${own.spanId}-01`);
    expect(own).toMatchObject({ name: 'GET', kind: 'client' });
    expect(own.attributes).toMatchObject({
      'url.full': `${site.url}/own?sig=REDACTED`,
      'http.response.status_code': 200,
    });
  });

  it('leaves requests, their options and their failures as they are untraced', async () => {
    const probe = `(async () => {
      const request = new Request('/r', { method: 'PUT', body: 'b', headers: { x: '1' }, referrerPolicy: 'no-referrer' });
      const init = Object.freeze({ headers: new Headers({ x: '2' }) });
      const seen = [];
      for (const args of [[request], [request], ['/i', init], [new URL('/u', location), { headers: [['x', '3']] }],
        ['/c', Object.create({ method: 'DELETE' })], ['/q', new Request('/q', { headers: { x: '4' } })],
        ['/t', { headers: { TraceParent: 'mine' } }], ['/n', null], ['/bad', { headers: { 'a b': '' } }], ['/bad', 5],
        ['http://['], [], ['/a', { signal: AbortSignal.abort() }]]) {
        seen.push(await fetch(...args).then((response) => response.json()).then(
          ({ method, body, headers }) => [method, body, headers.x, 'referer' in headers, headers.traceparent === 'mine'],
          String));
      }
      const unhandled = new Promise((go) => addEventListener('unhandledrejection', go));
      const failing = fetch('/hang-up');
      return [seen, [...request.headers], [...init.headers], (await unhandled).promise === failing];
    })()`;
    const results = [];
    for (const app of ['', start()]) {
      const page = await newPage();
      const { requests } = await visit(page, app);
      results.push(await page.evaluate(probe));
      const traced = requests.filter(({ headers }) => headers.traceparent?.startsWith('00-'));
      expect(new Set(traced.map(({ url }) => url)).size).toBe(app ? 7 : 0);
    }
    expect(results[1]).toEqual(results[0]);
  });

  // The app's clock is stopped before callspan loads, so only the page's events can send.
  const noTimers = 'globalThis.setTimeout = () => 0';

  it('sends everything when the page is hidden, though it is more than 64 kB', async () => {
    const page = await newPage();
    await page.addInitScript(noTimers);
    const { spans } = await visit(page, start());
    await page.evaluate(`
      callspan.withSpan('root', () => { for (let i = 0; i < 200; i++) callspan.withSpan('é'.repeat(200) + i, () => {}); });
      Object.defineProperty(document, 'visibilityState', { value: 'hidden' });
      document.dispatchEvent(new Event('visibilitychange', { bubbles: true }));
    `);
    await expect.poll(() => spans.length, patiently).toBe(201);
    expect(await page.evaluate('logged')).toEqual([]);
  });

  it('sends open spans as cut short when the page is left, and says what may be lost', async () => {
    const page = await newPage();
    await page.addInitScript(noTimers);
    const app = `${start()} addEventListener('pagehide', () => (sessionStorage.logged = logged));`;
    const { spans, url } = await visit(page, app);
    await page.evaluate(`void callspan.withSpan('open', () => {
      for (let i = 0; i < 200; i++) callspan.withSpan('x'.repeat(500) + i, () => {});
      return new Promise(() => {});
    })`);
    await page.goto(`${url}/elsewhere`);
    await expect
      .poll(() => spans.find(({ name }) => name === 'open')?.attributes, patiently)
      .toMatchObject({ 'callspan.cut_short': true });
    expect(await page.evaluate('sessionStorage.logged')).toMatch(/\d+ spans may be lost/);
  });
});
