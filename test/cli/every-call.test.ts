import { expect, test } from 'vitest';
import { bin, runNode, writeApp } from '../harness/app';

const run = (flag, source, env) =>
  runNode([bin, 'run', flag, 'app.js'], { cwd: writeApp({ 'app.js': source }), env });

test('--log prints each entry and exit as it happens', async () => {
  const { stderr, stdout } = await run(
    '--log',
    `function check(user, password) { throw new RangeError('no\\x1b[31m'); }
    async function main({ id }) {
      await 0;
      require('fs').writeSync(2, 'between\\n');
      try { check('ada', 'hunter2'); } catch {}
    }
    main({ id: 7 });`,
    { COLUMNS: '90' },
  );
  const lines = stderr.trimEnd().split('\n');
  expect(stdout).toBe('');
  expect(lines).toEqual([
    expect.stringMatching(/^→ main\(id=7\) +app\.js:2 {2}[\d.]+ MiB$/),
    'between',
    expect.stringMatching(/^ {2}→ check\(user="ada", password="\[redacted\]"\) +app\.js:1 /),
    expect.stringMatching(/^ {2}✗ check [\d.]+ \S?s RangeError: no\\u001b\[31m +app\.js:1 /),
    expect.stringMatching(/^← main [\d.]+ \S?s +app\.js:2 /),
  ]);
  expect(Math.max(...lines.map((line) => line.length))).toBe(90);
});

test('--top counts every call, and tells self time from total time', async () => {
  const { stderr, code } = await run(
    '--top',
    `function fib(n) { return n < 2 ? n : fib(n - 1) + fib(n - 2); }
    function spin() { Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, 1100); }
    function outer() { spin(); }
    function main() { fib(15); outer(); process.exit(3); }
    main();`,
  );
  const [heading, ...rows] = stderr
    .trim()
    .split('\n')
    .map((line) => line.trim().split(/ {2,}/));
  const byName = Object.fromEntries(
    rows.map(([calls, total, self, name, at]) => [name, { calls, total, self, at }]),
  );
  expect(code).toBe(3);
  expect(heading).toEqual(['calls', 'total', 'self', 'function']);
  expect(rows[0][3]).toBe('spin');
  expect(byName.fib).toMatchObject({ calls: '1,973', at: 'app.js:1' });
  expect(byName.outer.total).toMatch(/\d s$/);
  expect(byName.outer.self).toMatch(/[µm]s$/);
  expect(byName.main.calls).toBe('1');
});
