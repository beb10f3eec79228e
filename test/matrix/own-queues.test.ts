import { describe, expect, test } from 'vitest';
import { root, runNode, traceApp, writeApp } from '../harness/app';
import { startCollector } from '../harness/collector';
import { parentOf } from '../harness/spans';

const head = `
const { AsyncLocalStorage } = require('node:async_hooks');
const { bindPool, bindQueue, withSpan } = require('callspan');
const store = new AsyncLocalStorage();
const seen = [];
const note = (what) => seen.push(what + ' in ' + store.getStore());
process.on('exit', () => console.log(JSON.stringify(seen)));
`;

/** Runs without the SDK, which the helpers do not need. */
async function seenBy(body) {
  const result = await runNode(['app.cjs'], { cwd: writeApp({ 'app.cjs': head + body }) });
  expect(result.stderr).toBe('');
  return JSON.parse(result.stdout);
}

describe('bindQueue', () => {
  test('runs tasks and callbacks in the stores of whoever queued them, or in none', async () => {
    const seen = await seenBy(`
      const queue = bindQueue({ jobs: [], add(task, done) { return this.jobs.push([task, done]); } });
      const add = (id) => queue.add(() => note('task ' + id), () => note('done ' + id));
      seen.push(store.run('a', add, 1), store.run('b', add, 2), add(3));
      store.run('drainer', () => queue.jobs.flat().forEach((fn) => fn()));`);
    expect(seen.join()).toBe(
      '1,2,3,task 1 in a,done 1 in a,task 2 in b,done 2 in b,task 3 in undefined,done 3 in undefined',
    );
  });

  test('finds the context of primitive and repeated payloads, but not of a refused one', async () => {
    const seen = await seenBy(`
      const shared = { toString: () => 'object' };
      const queue = { items: [], full: false, handle: note,
        put(item) { if (this.full) throw new Error('full'); this.items.push(item); } };
      bindQueue(queue, { method: 'put', worker: 'handle' });
      queue.full = true;
      try { store.run('refused', () => queue.put(7)); } catch {}
      queue.full = false;
      [7, shared, 7, shared].forEach((item, id) => store.run(id, () => queue.put(item)));
      seen.push(queue.items[1] === shared);
      queue.items.forEach((item) => queue.handle(item));`);
    expect(seen).toEqual([true, '7 in 0', 'object in 1', '7 in 2', 'object in 3']);
  });

  test('works on a plain array, and keeps how a task looks', async () => {
    const seen = await seenBy(`
      const tasks = bindQueue([]);
      store.run('a', () => tasks.push(async function save(a, b) { note(this.name + a + b); }));
      const [task] = tasks;
      seen.push(Object.keys(tasks), task.name, task.length, task.constructor.name);
      task.call({ name: 'self' }, 1, 2);`);
    expect(seen).toEqual([['0'], 'save', 2, 'AsyncFunction', 'self12 in a']);
  });

  test('records one wait for each task that starts, even when called twice', async () => {
    const { spans, stderr } = await traceApp({
      'app.cjs': `${head}
      const tasks = [];
      bindQueue(bindQueue(tasks, { waitSpan: 'wait' }), { waitSpan: 'wait' });
      withSpan('started', () => new Promise((resolve) => tasks.push(resolve)));
      withSpan('dropped', () => tasks.push(() => {}));
      setTimeout(tasks[0], 40);`,
    });
    expect(stderr).toBe('');
    const waits = spans.filter((span) => span.name === 'wait');
    expect(waits.map((span) => parentOf(spans, span).name)).toEqual(['started']);
    expect(waits[0].attributes['callspan.wait_ms']).toBeGreaterThan(20);
    expect(waits[0].attributes['callspan.wait_ms']).toBeCloseTo(waits[0].duration, 1);
  });
});

describe('bindPool', () => {
  test('records the wait for a promise, whose ignored rejection stays unhandled', async () => {
    const { spans, stdout } = await traceApp({
      'app.cjs': `${head}
      const { setTimeout: sleep } = require('node:timers/promises');
      const pool = { acquire: (ok) => (ok ? sleep(40, 'resource') : Promise.reject('closed')) };
      bindPool(pool, { waitSpan: 'wait' });
      process.on('unhandledRejection', (reason) => seen.push(reason));
      withSpan('refused', () => void pool.acquire(false));
      withSpan('served', async () => seen.push(await pool.acquire(true)));`,
    });
    expect(JSON.parse(stdout)).toEqual(['closed', 'resource']);
    const waits = spans.filter((span) => span.name === 'wait');
    expect(waits.map((span) => parentOf(spans, span).name)).toEqual(['refused', 'served']);
    expect(waits[1].duration).toBeGreaterThan(20);
  });

  test.each([
    ['loses context as it is written', [], 1, 0],
    ['is right with one more line', ['fixed'], 3, 3],
  ])('the example pool %s', async (_, args, traces, waits) => {
    const { env, spans } = await startCollector();
    await runNode(['-r', 'callspan/register', `${root}examples/pool/app.cjs`, ...args], { env });
    const named = (name) => spans.filter((span) => span.name === name);
    expect(named('query')).toHaveLength(3);
    expect(new Set(named('query').map((span) => span.traceId)).size).toBe(traces);
    expect(named('wait for a connection')).toHaveLength(waits);
  });
});

test('a wrong argument is refused with what to do', async () => {
  const seen = await seenBy(`
    for (const attempt of [
      () => bindPool(null),
      () => bindQueue({}),
      () => bindQueue([], { worker: 'work' }),
      () => bindQueue([], 'push'),
      () => bindPool({ acquire() {} }, { waitSpan: true }),
    ]) try { attempt(); } catch (error) { seen.push(error.message); }`);
  expect(seen).toEqual([
    'callspan: bindPool needs an object, but got null.',
    expect.stringMatching(/none of the methods add, .* Name yours with \{ method: 'name' \}/),
    expect.stringContaining('no method "work"'),
    expect.stringContaining("takes options such as { method: 'name' }"),
    expect.stringContaining("is a span's name"),
  ]);
});
