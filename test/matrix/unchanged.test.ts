import { describe, expect, test } from 'vitest';
import { runNode, writeApp } from '../harness/app';

// Each prints what a library shows of the app's functions and payloads.
const programs = {
  'async shows and removes the very payloads and callbacks': [
    `const async = require('async');
    const payload = {}, callback = () => {};
    const queue = async.queue(async function (...args) {
      const [task] = queue.workersList();
      log(args.length, args[0] === payload, task.data === payload, task.callback === callback);
    });
    queue.push([payload, 5, 5], callback);
    queue.remove((task) => task.data === 5 && task.callback === callback);
    log(queue.length(), async.queue.length, async.default.queue === async.queue);`,
    '1 2 true\n1 true true true\n',
  ],
  'fastq shows the very payloads, and its own context object': [
    `const fastq = require('fastq');
    const self = {};
    const queue = fastq(self, function (n, done) { log(this === self, n); setImmediate(done, 'no'); }, 1);
    queue.error((error, n) => log(error, n));
    queue.pause();
    queue.push(1); queue.push(1); queue.unshift(undefined); queue.push(2);
    log(queue.getQueue(), fastq.name, fastq.length, fastq === require('fastq'));
    queue.resume();
    queue.kill();`,
    '[ undefined, 1, 1, 2 ] fastqueue 3 true\ntrue undefined\nno undefined\n',
  ],
  'bottleneck hands back the very task that it drops': [
    `const limiter = new (require('bottleneck'))({ maxConcurrent: 1, highWater: 0, reservoir: 0 });
    const task = () => {};
    limiter.on('dropped', (job) => log(job.task === task));
    limiter.schedule(task).catch((error) => log(error.message));`,
    'true\nThis job has been dropped by Bottleneck\n',
  ],
  'p-limit keeps its counters and passes arguments on': [
    `import('p-limit').then(({ default: pLimit }) => {
      const limit = pLimit(1);
      const all = [limit(Math.max, 1, 2), limit(Math.min, 1, 2)];
      log(pLimit.name, limit.activeCount + limit.pendingCount);
      return Promise.all(all).then(log);
    });`,
    'pLimit 2\n[ 2, 1 ]\n',
  ],
  'bluebird keeps bound receivers, and reflects a cancelled promise': [
    `const P = require('bluebird');
    P.config?.({ cancellation: true });
    P.bind('self').then(function () { 'use strict'; log(this); });
    if (P.config) {
      const promise = new P(() => {}).then(() => {});
      promise.reflect().then((state) => state.isCancelled() || log('not cancelled'));
      promise.cancel();
    }`,
    'self\n',
  ],
};

describe.each(['test', 'test/older-majors'])('with the libraries of %s', (under) => {
  test.each(Object.entries(programs))('%s', async (_, [program, expected]) => {
    const cwd = writeApp({ 'app.cjs': `const { log } = console;\n${program}` }, { under });
    const options = { cwd, env: { OTEL_TRACES_EXPORTER: 'none' } };
    const untraced = await runNode(['app.cjs'], options);
    expect(untraced.stdout).toBe(expected);
    expect(await runNode(['--require', 'callspan/register', 'app.cjs'], options)).toEqual(untraced);
  });
});

test('p-queue still takes an aborted task out of its queue', async () => {
  const cwd = writeApp({
    'app.mjs': `import PQueue from 'p-queue';
    const queue = new PQueue({ autoStart: false });
    const abort = new AbortController();
    queue.add(() => {}, { signal: abort.signal }).catch(() => console.log(queue.size));
    abort.abort();`,
  });
  const env = { OTEL_TRACES_EXPORTER: 'none' };
  const { stdout } = await runNode(['--import', 'callspan/register', 'app.mjs'], { cwd, env });
  expect(stdout).toBe('0\n');
});
