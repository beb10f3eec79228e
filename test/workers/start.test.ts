import { expect, test } from 'vitest';
import { bin, runNode, traceApp, writeApp } from '../harness/app';
import { outline, spanNamed } from '../harness/spans';
import { env, linesOf, where } from './programs';

const job = 'function job() {}\njob();';

test.each(['--require', '--import'])('threads continue the trace under %s', async (flag) => {
  const run = await traceApp(
    {
      'app.mjs': `
        import { Worker, SHARE_ENV } from 'node:worker_threads';
        import { once } from 'node:events';
        const end = (worker) => once(worker, 'exit');
        async function commonJs() { await end(new Worker('./job.cjs')); }
        async function esm() { await end(new Worker('./job.mjs')); }
        async function ownEnv() { await end(new Worker('./job.cjs', { env: { ...process.env } })); }
        async function sharedEnv() { await end(new Worker('./job.cjs', { env: SHARE_ENV })); }
        async function ownFlags() {
          await end(new Worker('./job.cjs', { execArgv: ['-r', 'callspan/register'] }));
        }
        async function nested() { await end(new Worker('./middle.cjs')); }
        for (const start of [commonJs, esm, ownEnv, sharedEnv, ownFlags, nested]) await start();`,
      'job.cjs': job,
      'job.mjs': job,
      'middle.cjs': `const { Worker } = require('node:worker_threads'); new Worker('./job.cjs');`,
    },
    { flags: [flag, 'callspan/register'], env: { CALLSPAN_ANONYMOUS: 'false' } },
  );
  linesOf(run);
  expect(outline(run.spans.filter((span) => span.name !== 'end'))).toEqual(
    ['commonJs', 'esm', 'ownEnv', 'sharedEnv', 'ownFlags', 'nested'].flatMap((n) => [n, '  job']),
  );
});

test('a thread made from a string gets the trace and baggage, and its own data', async () => {
  const run = await traceApp(
    {
      'app.cjs': `
        const { Worker } = require('node:worker_threads');
        const source = \`const { where, user } = require('./where.cjs');
          console.log(where(), user(), require('node:worker_threads').workerData)\`;
        const options = Object.freeze({ eval: true, workerData: { n: 1 } });
        require('./where.cjs').inTrace('A', () => new Worker(source, options));`,
      ...where,
    },
    { env },
  );
  expect(linesOf(run)).toEqual(['A A { n: 1 }']);
});

const forms = {
  'app.mjs': `
    import { fork, spawn, exec, execFile, spawnSync, execSync, execFileSync } from 'node:child_process';
    import { text } from 'node:stream/consumers';
    import { promisify } from 'node:util';
    import { inTrace } from './where.cjs';
    const node = process.execPath;
    const args = ['--require', 'callspan/register', 'child.cjs'];
    const line = JSON.stringify(node) + ' ' + args.join(' ');
    const options = Object.freeze({ env: Object.freeze({ ...process.env }) });
    const forms = {
      fork: () => text(fork('child.cjs', { silent: true }).stdout),
      spawn: () => text(spawn(node, args, options).stdout),
      exec: async () => (await promisify(exec)(line)).stdout,
      execFile: async () => (await promisify(execFile)(node, args)).stdout,
      spawnSync: () => spawnSync(node, args, options).stdout,
      shellSync: () => spawnSync(line, { shell: true }).stdout,
      execSync: () => execSync(line),
      execFileSync: () => execFileSync(node, args),
    };
    for (const [name, run] of Object.entries(forms)) {
      console.log(name, String(await inTrace('A', run)).trim());
    }`,
  'child.cjs': `
    const { where, user } = require('./where.cjs');
    console.log(where(), user(), process.argv.length, 'CALLSPAN_HANDOVER' in process.env);`,
  ...where,
};

test('every way of starting a process continues the trace, and leaves no variable', async () => {
  expect(linesOf(await traceApp(forms, { env }))).toEqual(
    'fork spawn exec execFile spawnSync shellSync execSync execFileSync'
      .split(' ')
      .map((name) => `${name} A A 2 false`),
  );
});

test("a child that preloads the app's own NodeSDK file continues the trace", async () => {
  const run = await traceApp(
    {
      'app.cjs': `function main() { require('node:child_process').fork('job.cjs'); }\nmain();`,
      'job.cjs': job,
      'tracing.cjs': `new (require('callspan').NodeSDK)().start();`,
    },
    { flags: ['-r', './tracing.cjs'] },
  );
  linesOf(run);
  expect(outline(run.spans)).toEqual(['main', '  job']);
});

test('children that do not load callspan, and wrong arguments, fare as they do untraced', async () => {
  const files = {
    'app.cjs': `
      const cp = require('node:child_process');
      const show = ['-p', 'Object.keys(process.env).filter((k) => /CALLSPAN_HANDOVER/.test(k)) + typeof __callspan'];
      function main() {
        const env = { ...process.env, NODE_OPTIONS: '' };
        console.log(String(cp.execFileSync(process.execPath, show, { env })));
        console.log(/CALLSPAN_HANDOVER/.test(cp.execSync('env')));
        const node = process.execPath;
        for (const args of [[], [node, 1], [node, [], null], [node, [], []], [node, ['\\0']]]) {
          try { cp.spawnSync(...args); } catch (error) { console.log(error.message); }
        }
        cp.execFile('env', (error, out) => console.log(/CALLSPAN_HANDOVER/.test(out)));
      }
      main();`,
  };
  const plain = linesOf(await traceApp(files, { flags: [] }));
  const NODE_OPTIONS = '--require callspan/register';
  expect(linesOf(await traceApp(files, { flags: [], env: { NODE_OPTIONS } }))).toEqual(plain);
  expect(plain[0]).toBe('undefined');
});

test('after some seconds, the inherited trace is a link and no parent', async () => {
  const run = await traceApp({
    'app.cjs': `
      function main() { new (require('node:worker_threads').Worker)('./late.cjs'); }
      main();`,
    'late.cjs': `function late() {}\nsetTimeout(late, 5100);`,
  });
  const { traceId, spanId } = spanNamed(run.spans, 'main');
  const late = spanNamed(run.spans, 'late');
  expect(late.traceId).not.toBe(traceId);
  expect(late.links).toEqual([{ traceId, spanId }]);
});

test('callspan run draws the spans of a thread and of a child in one tree', async () => {
  const cwd = writeApp({
    'app.cjs': `
      const { once } = require('node:events');
      async function main() {
        await once(new (require('node:worker_threads').Worker)('./thread.cjs'), 'exit');
        await once(require('node:child_process').fork('child.cjs'), 'exit');
      }
      main();`,
    'thread.cjs': 'function inThread() {}\ninThread();',
    'child.cjs': 'function inChild() {}\ninChild();',
  });
  const { stderr } = await runNode([bin, 'run', 'app.cjs'], { cwd });
  expect(stderr).toMatch(/main.*\n\s*├.*inThread.*\n\s*└.*inChild/);
});
