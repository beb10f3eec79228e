import { describe, expect, it } from 'vitest';
import { hasChromium, useChromium } from '../harness/browser';
import { spanNamed } from '../harness/spans';
import { start, transformed, visit } from './site';

const report = (options = '') =>
  `found = []; callspan.reportRejections({ logger: { warn() {}, error: found.push.bind(found) }, ${options} });`;

describe.skipIf(!hasChromium())('unhandled rejections in Chromium', () => {
  const newPage = useChromium();

  /** The texts that the logger got, and for each the line of the promise and that of the error. */
  async function run(app, count) {
    const page = await newPage();
    const site = await visit(page, app);
    await page.waitForFunction(`found.length >= ${2 * count}`);
    const found = await page.evaluate('found');
    const lines = found
      .filter((_, index) => index % 2 === 1)
      .map(({ frames, related }) => [frames[0]?.line, related[0].frames[0]?.line]);
    return { page, site, lines, texts: found.filter((_, index) => index % 2 === 0) };
  }

  it("names the promise's place and the error's from a plain script tag", async () => {
    const { lines, texts, site } = await run(
      `${report()}
      function parse() { throw new RangeError('bad\\x1b[31m'); }
      for (let i = 0; i < 3; i++) Promise.resolve().then(parse);
      async function inner() { await null; await null; throw new Error('deep'); }
      async function outer() { await inner(); }
      outer();
      Promise.reject(new Error('handled')).catch(() => {});
      setTimeout(() => Promise.reject('text'));
      setTimeout(() => new Promise((_, reject) => reject(new Error('unseen'))));`,
      4,
    );
    expect(lines).toEqual([
      [3, 2],
      [5, 4],
      [8, undefined],
      [undefined, 9],
    ]);
    expect(texts[0]).toContain('RangeError: bad\\u001b[31m');
    expect(texts[0]).toContain(`the error was made\n    at parse (${site.url}/app.js:2:`);
    expect(texts[3]).toContain('it is not known where the promise was made');
    expect(site.requests).toEqual([]);
  });

  it('names the place of new Promise when asked to', async () => {
    const { lines, page } = await run(
      `${report('watchNewPromise: true')}
      const error = new Error('no');
      new Promise((_, reject) => setTimeout(reject, 0, error));`,
      1,
    );
    expect(lines).toEqual([[3, 2]]);
    const same = `{ class Sub extends Promise {}; const p = (async () => {})();
      [Promise.resolve(p) === p, p instanceof Promise, Sub.resolve() instanceof Sub] }`;
    expect(await page.evaluate(same)).toEqual([true, true, true]);
  });

  it('puts one on the trace that it happened in, or on a trace of its own', async () => {
    const app = await transformed(`
      async function save() { await null; throw new Error('full'); }
      function click() { save(); }
      click();
      Promise.reject(new Error('outside'));
    `);
    const { page, site } = await run(start() + app, 2);
    await page.evaluate('tracing.shutdown()');
    const findingUnder = (name) =>
      site.spans.find(({ parentId }) => parentId === spanNamed(site.spans, name).spanId);
    expect(findingUnder('save')).toMatchObject({
      name: 'finding: unhandled',
      attributes: { 'code.file.path': 'app.js', 'code.line.number': 2 },
    });
    expect(findingUnder('unhandledrejection').attributes['callspan.finding.message']).toMatch(
      /outside$/,
    );
  });
});
