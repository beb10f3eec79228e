import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect } from 'vitest';
import { example } from '../pages';
import { serve } from './serve';

const commands = ['node app.js'];
const asModule = ['node app.mjs'];
const goodPool = 'const pool = { acquire: setImmediate };';
/** It calls back from an interval that was set at start-up. */
const badPool = `const waiting = [], pool = { acquire: (callback) => waiting.push(callback) };
  const ticker = setInterval(() => {
    const callback = waiting.shift();
    if (callback) clearInterval(ticker), callback();
  }, 1);`;
const BREAK = { code: 1, stderr: expect.stringContaining('CALLSPAN_CONTEXT_BREAK') };

const checkingRequests = (pool) => ({
  files: {
    'app.js': `require('callspan/diagnostics').diagnose('breaks');
      const app = require('express')(); ${pool}
      ${example('breaks', 'requestCheckpoint')} ${serve(['/orders'])}`,
  },
  commands,
});

export const diagnostics = {
  'doctor.md: stop() reports a floating promise, and returns the finding': {
    files: {
      'app.js': `async function save() {}
        function main() { save(); }
        ${example('doctor', 'diagnose')} console.log(findings.length);`,
    },
    commands,
    promises: { stdout: expect.stringMatching(/the promise from save\(\)[^]*\n1\n$/) },
  },
  'blocked.md: a callback that holds the thread is reported': {
    files: {
      // Time on a core, since the time spent waiting for one is not counted.
      'app.js': `${example('blocked', 'thresholdMs')}
        setTimeout(() => {
          const start = process.cpuUsage();
          while (process.cpuUsage(start).user < 300_000) Array.from({ length: 1000 }, Math.random);
        });`,
    },
    commands,
    promises: { stderr: expect.stringMatching(/blocked the event loop for \d+ ms/) },
  },
  'leaks.md: trackLeaks gives the result and what was left open': {
    files: {
      'app.mjs': `const file = 7, importOrders = (it) => (setInterval(() => {}, 1000), it);
        ${example('leaks', 'trackLeaks')}
        console.log(result, leaks.map((leak) => leak.description));
        process.exit();`,
    },
    commands: asModule,
    promises: { stdout: "7 [ 'interval of 1000 ms' ]\n" },
  },
  'leaks.md: a tracker names what keeps the process alive, but for what it ignores': {
    files: {
      'app.mjs': `import { once } from 'node:events';
        import { createServer } from 'node:net';
        import metrics from './metrics.js';
        function main() { metrics(); return once(createServer().listen(0, '127.0.0.1'), 'listening'); }
        ${example('leaks', 'startLeakTracker')} process.exit();`,
      'metrics.js': 'module.exports = () => setInterval(() => {}, 1000);',
    },
    commands: asModule,
    promises: {
      stderr: expect.stringMatching(
        /^The process is kept alive by:\n {2}server on port \d+\n {4}at main \(app.mjs:4\)\n( {4}.*\n)*$/,
      ),
    },
  },
  'breaks.md: assertContext passes on an async path from the checkpoint': {
    files: { 'app.js': `${goodPool} ${example('breaks', 'checkpoint()')}` },
    commands,
  },
  'breaks.md: assertContext throws where there is none': {
    files: { 'app.js': `${badPool} ${example('breaks', 'checkpoint()')}` },
    commands,
    promises: BREAK,
  },
  "breaks.md: a request's checkpoint passes in the request": {
    ...checkingRequests(goodPool),
    promises: { stdout: '200 \n' },
  },
  "breaks.md: a request's checkpoint throws outside it": {
    ...checkingRequests(badPool),
    promises: BREAK,
  },
  'breaks.md: a finding is drawn as a page with no script': {
    files: {
      'app.js': `${badPool} const start = require('callspan/diagnostics').checkpoint();
        pool.acquire(() => { ${example('breaks', 'breaksHtml')} });`,
    },
    commands,
    check({ cwd }) {
      const page = readFileSync(join(cwd, 'break.html'), 'utf8');
      expect(page).toMatch(/expected path[^]*actual path/i);
      expect(page).not.toContain('<script');
    },
  },
  'resources.md: the listener hears of reading a file': {
    files: { 'app.mjs': example('resources', 'watchResources'), 'orders.json': '[]' },
    commands: asModule,
    promises: { stdout: expect.stringMatching(/^init FSREQ\w+ \d+$/m) },
  },
};
