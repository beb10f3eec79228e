import { expect, onTestFinished } from 'vitest';
import { useChromium } from '../harness/browser';
import { viewer } from './otlp';

const PATIENCE = { timeout: 20_000 };

/** Retries an assertion on the page, which draws in its own time. */
export const soon = (read) => expect.poll(read, PATIENCE);

/** A viewer in this process, so that a test can put spans straight into its store. */
export async function serve(spans, { limits, port = 0 } = {}) {
  const store = new viewer.TraceStore(limits);
  store.add(spans);
  const server = await viewer.startViewer(store, port, []);
  let closing;
  const close = () => (closing ??= server.close());
  onTestFinished(close);
  return { store, url: server.url, close };
}

/** Opens the viewer's page. The test fails if the page throws, breaks its policy or calls out. */
export function usePage() {
  const newPage = useChromium();
  return async (url, options) => {
    const page = await newPage({ viewport: { width: 1400, height: 1300 }, ...options });
    const faults = [];
    page.on('pageerror', (error) => faults.push(error.stack));
    page.on(
      'console',
      (line) => /Content Security|Trusted/.test(line.text()) && faults.push(line.text()),
    );
    page.on('request', (request) => {
      const target = new URL(request.url());
      if (/^https?:/.test(target.protocol) && target.host !== new URL(url).host)
        faults.push(target.href);
    });
    onTestFinished(() => expect(faults).toEqual([]));
    await page.goto(url);
    const texts = (selector) => () => page.locator(selector).allTextContents();
    const text = (selector) => async () =>
      (await page.locator(selector).allInnerTexts()).join(' ').replace(/\s+/g, ' ');
    return {
      page,
      texts,
      text,
      spans: texts('.span .name'),
      traces: texts('.trace-item b'),
      selected: text('.span[aria-selected=true] .name'),
      details: text('.details'),
      row: (name) =>
        page.getByRole('treeitem').filter({ has: page.getByText(name, { exact: true }) }),
      press: async (...keys) => {
        for (const key of keys) await page.keyboard.press(key);
      },
    };
  };
}
