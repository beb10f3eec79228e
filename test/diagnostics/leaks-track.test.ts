import { describe, expect, it } from 'vitest';
import { runNode, writeApp } from '../harness/app';

const HEAD = `const { trackLeaks, startLeakTracker } = require('callspan/diagnostics'), net = require('net'), http = require('http'), fs = require('fs'), { once } = require('events'), { spawn } = require('child_process'), { Worker } = require('worker_threads'), sleep = require('timers/promises').setTimeout; const brief = (leaks) => leaks.map((it) => it.type + ':' + it.frames[0]?.line); async function main() {`;

describe.each([
  ['without the SDK', []],
  ['with the SDK', ['--require', 'callspan/register']],
])('%s', (_, flags) => {
  /** The first line of `body` after the backtick is line 2. */
  async function run(body) {
    const cwd = writeApp({
      'app.js': `${HEAD}${body}} main().then((it) => { fs.writeSync(1, JSON.stringify(it)); process.exit(); });`,
    });
    const env = { OTEL_TRACES_EXPORTER: 'none', CALLSPAN_OUT: 'spans.jsonl' };
    const { stdout, stderr } = await runNode([...flags, '--expose-gc', 'app.js'], { cwd, env });
    expect(stderr).toBe('');
    return JSON.parse(stdout);
  }

  it('gives the result, and each kind of leak with its line and time', async () => {
    const { result, leaks, from, to } = await run(`
      const from = Date.now(), found = await trackLeaks(async () => {
        setTimeout(() => {}, 60000);
        setTimeout(() => {}, 60000);
        const server = net.createServer().listen(0, '127.0.0.1');
        await once(server, 'listening');
        await once(net.connect(server.address().port, '127.0.0.1'), 'connect');
        spawn('cat');
        new Worker('setInterval(() => {}, 1000)', { eval: true });
        fs.watch('.');
        fs.watchFile('app.js', () => {});
        return 7;
      });
      return { ...found, from, to: Date.now() };`);
    expect(result).toBe(7);
    expect(leaks.map((it) => `${it.type}:${it.frames[0].line}`).join()).toBe(
      'timer:3,timer:4,server:5,socket:7,child process:8,worker:9,watcher:10,watcher:11',
    );
    expect(leaks[0].description).toBe('timeout of 60000 ms');
    expect(leaks[2].description).toMatch(/^server on port \d+$/);
    for (const { createdAt, frames } of leaks) {
      expect(frames[0].file).toMatch(/app\.js$/);
      expect(createdAt).toBeGreaterThan(from - 50);
      expect(createdAt).toBeLessThan(to + 50);
    }
  });

  it('finds nothing when all is closed, unreferenced, idle or stdio', async () => {
    const leaks = await run(`
      const server = http.createServer((q, s) => s.end('ok')).listen(0, '127.0.0.1');
      await once(server, 'listening');
      const url = 'http://127.0.0.1:' + server.address().port;
      return (await trackLeaks(async () => {
        process.stdout.write(''); process.stderr.write(''); process.stdin.resume();
        clearInterval(setInterval(() => {}, 5));
        setInterval(() => {}, 5).unref();
        AbortSignal.timeout(60000);
        await (await fetch(url)).text();
        for (const n of [1, 2]) await once((await once(http.get(url), 'response'))[0].resume(), 'end');
        fs.watch('.').close();
        spawn('cat').kill();
        await new Worker('setInterval(() => {}, 1000)', { eval: true }).terminate();
        await new Promise((resolve) => setTimeout(resolve, 1));
      }, { graceMs: 10000 })).leaks;`);
    expect(leaks).toEqual([]);
  });

  it('takes a half-closed socket for open', async () => {
    const leaks = await run(`
      const server = net.createServer({ allowHalfOpen: true }, (it) => it.resume()).listen(0, '127.0.0.1');
      await once(server, 'listening');
      const { leaks } = await trackLeaks(() => once(net.connect(server.address().port, '127.0.0.1').end(), 'finish'));
      return brief(leaks);`);
    expect(leaks).toEqual(['socket:4']);
  });

  it('keeps concurrent scopes apart, and shows an inner one to the outer', async () => {
    const leaks = await run(`
      const a = trackLeaks(async () => { await sleep(5); setInterval(() => {}, 50); await sleep(30); });
      const b = trackLeaks(async () => { await sleep(10); await trackLeaks(() => void setInterval(() => {}, 50)); });
      const c = trackLeaks(() => sleep(30));
      setInterval(() => {}, 50);
      return (await Promise.all([a, b, c])).map((it) => brief(it.leaks));`);
    expect(leaks).toEqual([['timer:2'], ['timer:3'], []]);
  });

  it('says that only the server keeps the process alive, beside an unreferenced timer and worker', async () => {
    const { alive, report } = await run(`
      const tracker = startLeakTracker();
      setInterval(() => {}, 1000).unref();
      new Worker('setInterval(() => {}, 1000)', { eval: true }).unref();
      await once(http.createServer().listen(0, '127.0.0.1'), 'listening');
      return { alive: brief(tracker.keepingAlive()), report: tracker.report() };`);
    expect(alive).toEqual(['server:5']);
    expect(report).toMatch(/kept alive by:\n {2}server on port \d+\n {4}at main \(app\.js:5\)/);
  });

  it('leaves out what the ignore rules match, and what comes after stop', async () => {
    const leaks = await run(`
      const tracker = startLeakTracker({ ignore: ['heartbeat', /of 77 ms/] });
      (function heartbeat() { setInterval(() => {}, 1000); })();
      setInterval(() => {}, 77);
      setInterval(() => {}, 1000);
      const stopped = tracker.stop();
      fs.watch('.');
      return brief(await stopped);`);
    expect(leaks).toEqual(['timer:5']);
  });

  it('passes on an error, and refuses bad arguments', async () => {
    const messages = await run(`
      const calls = [[() => { throw new Error('mine'); }], [7], [() => {}, { ignore: 'x' }], [() => {}, { graceMs: -1 }]];
      return Promise.all(calls.map((args) => trackLeaks(...args).catch((error) => error.message)));`);
    expect(messages.join('\n')).toMatch(
      /^mine\n.*needs a function.*\n.*ignore must.*\n.*graceMs must/,
    );
  });

  it('keeps no closed resource in memory', async () => {
    const kept = await run(`
      const tracker = startLeakTracker(), refs = [];
      for (let i = 0; i < 1000; i++) refs.push(new WeakRef(setTimeout(() => {}, 1)));
      await sleep(20); gc(); await sleep(1); gc();
      return refs.filter((it) => it.deref()).length + tracker.keepingAlive().length;`);
    expect(kept).toBeLessThan(5);
  });
});
