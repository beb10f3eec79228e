import { describe, expect, test } from 'vitest';
import { traceApp } from '../harness/app';
import { outline } from '../harness/spans';
import { env, linesOf, where } from './programs';

const run = async (files) => linesOf(await traceApp({ ...files, ...where }, { env }));
const head = `
  const { once, on } = require('node:events');
  const { where, user, inTrace, outside } = require('./where.cjs');`;
const thread = `const { Worker, parentPort, workerData, receiveMessageOnPort } = require('node:worker_threads');`;

describe.each([
  {
    kind: 'thread',
    start: `${thread} const child = new Worker('./child.cjs'), send = (m) => child.postMessage(m);`,
    port: `${thread} const port = parentPort, stop = () => port.close();`,
  },
  {
    kind: 'fork',
    start: `const child = require('node:child_process').fork('child.cjs'), send = (m) => child.send(m);`,
    port: `const port = process, stop = () => process.disconnect();`,
  },
])('a $kind that was started in trace A', ({ start, port }) => {
  const app = `${head}
    inTrace('A', async () => {
      ${start}
      inTrace('B', () => send({ from: 'B' }));
      outside(() => send({ from: 'none' }));
      const unsendable = { fn() {}, big: 1n };
      await inTrace('D', () => send(unsendable)).catch(() => {});
      outside(() => send({ from: 'none' }));
      inTrace('C', () => send({ from: 'C' }));
      send({ from: 'A' });
      await once(child, 'exit');
    });`;

  test.each([0, 200])('handles messages as their sender, listening after %i ms', async (ms) => {
    const child = `${head} ${port}
      const listen = () => port.on('message', async (message) => {
        await new Promise(setImmediate);
        console.log(JSON.stringify(message), where(), user());
        if (message.from === 'A') stop();
      });
      ${ms ? `setTimeout(listen, ${ms})` : 'listen()'};`;
    expect(await run({ 'app.cjs': app, 'child.cjs': child })).toEqual([
      '{"from":"B"} B B',
      '{"from":"none"} none undefined',
      '{"from":"none"} none undefined',
      '{"from":"C"} C C',
      '{"from":"A"} A A',
    ]);
  });

  test("keeps others' messages out of A in a loop that awaits them", async () => {
    const child = `${head} ${port}
      (async () => {
        for await (const [{ from }] of on(port, 'message')) {
          if (from === 'A') return stop();
          console.log(where());
        }
      })();`;
    const lines = await run({ 'app.cjs': app, 'child.cjs': child });
    expect(lines).toEqual(['none', 'none', 'none', 'none']);
  });
});

test('a thread that polls keeps thousands of messages with their senders', async () => {
  const lines = await run({
    'app.cjs': `${head} ${thread}
      const worker = new Worker('./child.cjs');
      (async () => {
        for (let round = 0; round < 6; round++) {
          for (const name of 'AB') {
            await inTrace(name, () => { for (let i = 0; i < 500; i++) worker.postMessage(name); });
          }
          await once(worker, 'message');
        }
      })();`,
    'child.cjs': `${head} ${thread}
      let seen = 0, right = 0;
      while (seen < 6000) {
        const entry = receiveMessageOnPort(parentPort);
        if (!entry) { Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, 5); continue; }
        if (entry.message === where()) right++;
        if (++seen % 1000 === 0) parentPort.postMessage('more');
      }
      console.log(right);`,
  });
  expect(lines).toEqual(['6000']);
});

test('a backlog that outgrows the mailbox is reported, and never misattributed', async () => {
  const { stdout, stderr } = await traceApp(
    {
      'app.cjs': `${head} ${thread}
        const gate = new Int32Array(new SharedArrayBuffer(4));
        const worker = new Worker('./child.cjs', { workerData: gate });
        worker.once('message', () => {
          for (const name of 'AB') {
            inTrace(name, () => { for (let i = 0; i < 2000; i++) worker.postMessage(name); });
          }
          Atomics.store(gate, 0, 1);
          Atomics.notify(gate, 0);
        });`,
      'child.cjs': `${head} ${thread}
        parentPort.postMessage('ready');
        Atomics.wait(workerData, 0, 0);
        const seen = new Set();
        for (let entry; (entry = receiveMessageOnPort(parentPort)); ) seen.add(entry.message + ' ' + where());
        console.log([...seen].join());`,
      ...where,
    },
    { env },
  );
  expect(stdout).toBe('A A,B B,B none\n');
  expect(stderr).toMatch(/^callspan: worker thread \d+ has too many unread messages.*\n$/);
});

test("jobs on the app's own port do not join the trace that started the thread", async () => {
  const lines = await run({
    'app.cjs': `${head} ${thread}
      const { port1, port2 } = new MessageChannel();
      inTrace('A', () => new Worker('./child.cjs', { workerData: { port2 }, transferList: [port2] }));
      inTrace('B', () => port1.postMessage('job'));`,
    'child.cjs': `${head} ${thread}
      console.log(where());
      workerData.port2.once('message', () => console.log(where()));`,
  });
  expect(lines).toEqual(['A', 'none']);
});

test.each(['thread', 'process'])('workerpool runs each job of a %s as its caller', async (type) => {
  const lines = await run({
    'app.cjs': `${head}
      const pool = require('workerpool').pool(__dirname + '/child.cjs', {
        maxWorkers: 1, workerType: '${type}', forkOpts: { execArgv: process.execArgv },
      });
      const job = () => pool.exec('where');
      Promise.all([inTrace('A', job), inTrace('B', job), job(), inTrace('C', job)])
        .then((seen) => (console.log(seen.join()), pool.terminate()));`,
    'child.cjs': `${head} require('workerpool').worker({ where });`,
  });
  expect(lines).toEqual(['A,B,none,C']);
});

test.each(['sync', 'disabled'])('piscina runs each job as its caller, atomics %s', async (mode) => {
  const lines = await run({
    'app.mjs': `
      import { Piscina } from 'piscina';
      import { inTrace } from './where.cjs';
      let pool;
      const options = { filename: import.meta.dirname + '/child.cjs', maxThreads: 1, minThreads: 1, atomics: '${mode}' };
      const job = () => (pool ??= new Piscina(options)).run();
      console.log(String(await Promise.all([inTrace('A', job), inTrace('B', job), job(), inTrace('C', job)])));`,
    'child.cjs': `${head} module.exports = where;`,
  });
  expect(lines).toEqual(['A,B,none,C']);
});

test('a traced job loop leaves the trace that started it when others send jobs', async () => {
  const { spans } = await traceApp({
    'app.cjs': `${head} ${thread}
      function request() { return new Worker('./child.cjs'); }
      request().postMessage('from outside');`,
    'child.cjs': `${head} ${thread}
      function setUp() {}
      function job() {}
      async function serve() { setUp(); await once(parentPort, 'message'); job(); }
      serve();`,
    ...where,
  });
  expect(outline(spans)).toEqual(['request', '  serve', '    setUp', 'job']);
});

test("a cluster's servers stay out of the trace that forked them", async () => {
  const lines = await run({
    'app.cjs': `${head}
      const cluster = require('node:cluster');
      const net = require('node:net');
      if (cluster.isPrimary) {
        inTrace('A', async () => {
          const worker = cluster.fork();
          const [{ port }] = await once(worker, 'listening');
          await once(net.connect(port, '127.0.0.1').resume(), 'end');
          outside(() => worker.send('plain'));
          await inTrace('B', () => (worker.send('traced'), once(worker, 'message')));
          worker.disconnect();
        });
      } else {
        console.log('start', where());
        net.createServer((socket) => (console.log('connection', where()), socket.end())).listen(0, '127.0.0.1');
        cluster.worker.on('message', (message) => {
          console.log(message, where());
          if (message === 'traced') process.send('done');
        });
      }`,
  });
  expect(lines).toEqual(['start A', 'connection none', 'plain none', 'traced B']);
});
