import { describe, expect, it } from 'vitest';
import { hasChromium, useChromium } from '../harness/browser';
import { outline, parentOf, spanNamed } from '../harness/spans';
import { start, transformed, visit } from './site';

describe.skipIf(!hasChromium())('context in Chromium', () => {
  const newPage = useChromium();

  async function run(source) {
    const page = await newPage();
    const site = await visit(page, start() + (await transformed(source)));
    const finish = async () => (await page.evaluate('tracing.shutdown()'), site.spans);
    return { page, finish };
  }

  it('follows each of two overlapping clicks through every kind of wait', async () => {
    const { page, finish } = await run(`
      import { trace } from '@opentelemetry/api';
      const gate = Promise.withResolvers();
      const waits = {
        then: (done) => gate.promise.then(done),
        catch: (done) => Promise.reject(1).catch(done),
        finally: (done) => gate.promise.finally(done),
        timeout: (done) => setTimeout(done, 1),
        interval: (done) => { const id = setInterval(() => (clearInterval(id), done()), 1); },
        frame: (done) => requestAnimationFrame(done),
        microtask: (done) => queueMicrotask(done),
        listener: (done) => { const x = new XMLHttpRequest(); x.addEventListener('load', { handleEvent: done }); x.open('GET', '/x'); x.send(); },
        handler: (done) => { const r = new FileReader(); r.onload = done; r.readAsText(new Blob(['x'])); },
      };
      globalThis.finished = 0;
      async function click({ target: { id } }) {
        const mark = [(name) => trace.getTracer('app').startSpan(id + ' ' + name).end()][0];
        const all = Object.keys(waits).map((name) => new Promise((resolve) => waits[name](() => resolve(mark(name)))));
        if (id === 'b') gate.resolve();
        await Promise.all(all);
        mark('await');
        finished++;
      }
      function main() { for (const button of [a, b]) button.addEventListener('click', click); }
      main();
    `);
    await page.click('#a');
    await page.click('#b');
    await page.waitForFunction('finished === 2');
    const spans = await finish();
    const clicks = spans.filter(({ name }) => name === 'click').sort((x, y) => x.start - y.start);
    expect(clicks.map((click) => click.parentId)).toEqual([undefined, undefined]);
    const names = 'await catch finally frame handler interval listener microtask then timeout';
    for (const [index, id] of ['a', 'b'].entries()) {
      const own = spans.filter((s) => s.scope === 'app' && s.traceId === clicks[index].traceId);
      expect(own.map(({ name }) => name).sort()).toEqual(names.split(' ').map((n) => `${id} ${n}`));
    }
  });

  it('keeps a click out of the trace that added its listener', async () => {
    const { page, finish } = await run(`
      function second() {}
      async function first() { await new Promise((go) => b.addEventListener('click', () => go(second()))); }
      a.onclick = first;
    `);
    await page.click('#a');
    await page.click('#b');
    expect(outline(await finish())).toEqual(['first', 'second']);
  });

  it('lasts as long as a promise that an async function, fetch or withSpan hands back', async () => {
    const { page, finish } = await run(`
      function last() {}
      async function returning() { return new Promise((go) => setTimeout(() => go(last()), 20)); }
      function getting() { return fetch('/x'); }
      globalThis.work = Promise.all([returning(), getting()]);
    `);
    await page.evaluate(`work.then(() => callspan.withSpan('by hand', () =>
      new Promise((_, fail) => setTimeout(fail, 20, new Error('late'))))).catch(() => {})`);
    const spans = await finish();
    for (const child of [spanNamed(spans, 'last'), spanNamed(spans, 'GET')]) {
      expect(parentOf(spans, child).end).toBeGreaterThanOrEqual(child.end - 1);
    }
    expect(spanNamed(spans, 'by hand')).toMatchObject({ failed: true, statusMessage: 'late' });
  });

  it('leaves microtask order, unhandled rejections and listeners as they are untraced', async () => {
    const early = `globalThis.log = []; globalThis.early = log.push.bind(log, 'early'); a.addEventListener('load', early);`;
    const source = `
      addEventListener('unhandledrejection', (event) => log.push('unhandled ' + event.reason));
      async function value() { return 1; }
      async function adopts() { return Promise.resolve(2); }
      async function fails(why) { await null; throw why; }
      async function passesOn(why) { return fails(why); }
      function heard() { log.push('heard'); }
      async function main() {
        let ticks = Promise.resolve();
        for (let i = 0; i < 20; i++) ticks = ticks.then(() => log.push(i));
        value().then(() => log.push('value'));
        adopts().finally(() => log.push('adopts'));
        passesOn('caught').catch((why) => log.push(why));
        Promise.all([value(), adopts()]).then(() => log.push('all'));
        queueMicrotask(() => log.push('queued'));
        fails('one');
        passesOn('two');
        for (const listener of [early, heard, heard]) a.addEventListener('load', listener);
        a.dispatchEvent(new Event('load'));
        for (const listener of [early, heard]) a.removeEventListener('load', listener);
        a.dispatchEvent(new Event('load'));
        a.onload = heard;
        log.push(a.onload === heard, setTimeout.name, fetch.length, ticks.constructor === Promise);
        await adopts();
        log.push('awaited');
        await ticks;
        Promise.reject('last');
      }
      main();
    `;
    const logs = [];
    for (const app of [source, start() + (await transformed(source))]) {
      const page = await newPage();
      await visit(page, early + app);
      await page.waitForFunction(`log.includes('unhandled last')`);
      logs.push(await page.evaluate('log'));
    }
    expect(logs[1]).toEqual(logs[0]);
  });
});
