import { readFileSync } from 'node:fs';
import { describe, expect, it } from 'vitest';
import { parentOf, spanNamed } from '../harness/spans';
import { modes, runPrinting } from './modes';

const files = {
  'app.cjs': readFileSync(new URL('fixtures/scenarios.cjs', import.meta.url), 'utf8'),
};
const results = async (library, group, flags) =>
  (await runPrinting(files, { flags, args: [library, group] })).printed;

describe.each(modes)('$mode', ({ flags }) => {
  it('gives the results of cls-hooked', async () => {
    const expected = await results('cls-hooked', 'scenarios', []);
    expect(expected.server).toEqual(['/a', '/b', '/c']);
    expect(await results('callspan/cls', 'scenarios', flags)).toEqual(expected);
  });

  it('does not copy the faults of cls-hooked', async () => {
    const right = {
      runPromiseLeaks: null,
      nestedId: 'mine',
      thrownString: 'text',
      sharedListener: ['a', 'b'],
      resetAfterDestroy: 'nothing',
      errorKeys: [],
    };
    expect(await results('callspan/cls', 'faults', flags)).toEqual(right);
    const theirs = await results('cls-hooked', 'faults', []);
    for (const name of Object.keys(right)) expect(theirs[name], name).not.toEqual(right[name]);
  });

  it('keeps a context that was entered in one function until another exits it, across awaits', async () => {
    const app = `
      import cls from 'callspan/cls';
      const ns = cls.createNamespace('app');
      function begin(who) { const context = ns.createContext(); ns.enter(context); ns.set('who', who); return context; }
      function end(context) { ns.exit(context); }
      async function work(who) {
        await null;
        const context = begin(who);
        await new Promise((done) => setTimeout(done, 2));
        const during = ns.get('who');
        end(context);
        await null;
        return [during, ns.active];
      }
      console.log(JSON.stringify([...(await Promise.all(['a', 'b'].map(work))), ns.active]));`;
    const { printed } = await runPrinting({ 'app.mjs': app }, { flags });
    expect(printed).toEqual([['a', null], ['b', null], null]);
  });

  it('frees the contexts of a long chain of bound callbacks', async () => {
    const app = `
      const ns = require('callspan/cls').createNamespace('app');
      let first;
      function step(left) {
        first ??= ns.active && new WeakRef(ns.active);
        if (left > 0) return setImmediate(ns.bind(step, {}), left - 1);
        gc();
        console.log(first.deref() === undefined);
      }
      setImmediate(step, 1500);`;
    const env = { CALLSPAN_EXCLUDE: '**' };
    expect(
      (await runPrinting({ 'app.js': app }, { flags: [...flags, '--expose-gc'], env })).printed,
    ).toBe(true);
  });
});

it("gains the SDK's repair of emitters that nobody bound", async () => {
  const app = `
    const ns = require('callspan/cls').createNamespace('app');
    const emitter = new (require('node:events'))();
    ns.run(() => { ns.set('who', 'adder'); emitter.on('x', () => console.log(JSON.stringify(ns.get('who')))); });
    ns.run(() => { ns.set('who', 'emitter'); emitter.emit('x'); });`;
  const runs = await Promise.all(
    modes.map(({ flags }) => runPrinting({ 'app.js': app }, { flags })),
  );
  expect(runs.map((run) => run.printed)).toEqual(['emitter', 'adder']);
});

it("gains the SDK's repair of queues", async () => {
  const app = `
    const ns = require('callspan/cls').createNamespace('app');
    const queue = require('fastq').promise(() => new Promise((done) => setTimeout(done, 1, ns.get('who'))), 1);
    const push = (who) => ns.runPromise(() => (ns.set('who', who), queue.push()));
    Promise.all(['a', 'b', 'c'].map(push)).then((seen) => console.log(JSON.stringify(seen)));`;
  const runs = await Promise.all(
    modes.map(({ flags }) => runPrinting({ 'app.js': app }, { flags })),
  );
  expect(runs.map((run) => run.printed.join(''))).toEqual(['aaa', 'abc']);
});

it('leaves the active span alone', async () => {
  const app = `
    const ns = require('callspan/cls').createNamespace('app');
    function inRun() {}
    function inBound() {}
    function whileEntered() {}
    function afterExit() {}
    function binder() { return ns.bind(inBound); }
    function begin(context) { ns.enter(context); }
    function main() {
      ns.run(inRun);
      binder()();
      const context = ns.createContext();
      begin(context);
      whileEntered();
      ns.exit(context);
      afterExit();
    }
    main();
    console.log(1);`;
  const { spans } = await runPrinting({ 'app.js': app });
  for (const name of ['inRun', 'inBound', 'whileEntered', 'afterExit']) {
    expect(parentOf(spans, spanNamed(spans, name)).name).toBe('main');
  }
});

it('loads none of the SDK, and keeps its namespaces when cls-hooked loads later', async () => {
  const app = `
    const cls = require('callspan/cls');
    const loaded = Object.keys(require.cache).filter((file) => /dist.lib.(sdk|transform|http)/.test(file));
    const ns = cls.createNamespace('app');
    require('cls-hooked');
    console.log(JSON.stringify([loaded, cls.getNamespace('app') === ns]));`;
  expect((await runPrinting({ 'app.js': app }, { flags: [] })).printed).toEqual([[], true]);
});
