import { cpSync, readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { bin, root, runNode, writeApp } from '../harness/app';
import { startCollector } from '../harness/collector';

const GREET = 'function greet() { console.log("hello"); }\ngreet();';
const callspan = (args, files = {}, options = {}) =>
  runNode([bin, ...args], { cwd: writeApp({ 'app.js': GREET, ...files }), ...options });

test.each(['app.cjs', 'app.mjs'])('%s gets its tree on stderr, with no backend', async (name) => {
  const { stdout, stderr, code } = await callspan(['run', name], { [name]: GREET });
  expect({ stdout, code }).toEqual({ stdout: 'hello\n', code: 0 });
  expect(stderr).toMatch(new RegExp(`^\n.* trace \\w{8} .*\ngreet .*━ ${name}:1\n$`));
});

test('arguments, stdin, stdout and the exit code pass through', async () => {
  const args = ['--help', '--detail', 'two words', '', '--', '$HOME'];
  const app = `console.log(JSON.stringify(process.argv.slice(2)));
    process.stdin.pipe(process.stdout); process.exitCode = 7;`;
  const result = await callspan(['run', 'app', ...args], { 'app.js': app }, { input: 'käse' });
  expect(result).toMatchObject({ stdout: `${JSON.stringify(args)}\nkäse`, stderr: '', code: 7 });
});

test('Node flags before the script work, and so does NODE_OPTIONS', async () => {
  const flags = ['-r', './first.js', '--env-file', '.env', '--expose-gc', '--stack-size=900'];
  const { stdout } = await callspan(
    ['run', ...flags, '--detail=lean', '--inspect-port', '0', '--no-warnings', 'app.js'],
    {
      'first.js': 'globalThis.first = 1',
      '.env': 'SECOND=2',
      'app.js': `const { SECOND, CALLSPAN_DETAIL } = process.env;
        console.log(first, SECOND, typeof gc, CALLSPAN_DETAIL, Error.stackTraceLimit)`,
    },
    { env: { NODE_OPTIONS: '--stack-trace-limit=33' } },
  );
  expect(stdout).toBe('1 2 function lean 33\n');
});

test("the user's own exporter is honoured", async () => {
  const collector = await startCollector();
  const env = { ...collector.env, OTEL_TRACES_EXPORTER: 'otlp' };
  expect((await callspan(['run', 'app.js'], {}, { env })).stderr).toBe('');
  expect(collector.spans.map((span) => span.name)).toEqual(['greet']);
});

test('it works when installed under a path with spaces and quotes', async () => {
  const dist = join(writeApp({}), 'my "own" tools/node_modules/callspan/dist');
  cpSync(join(root, 'dist'), dist, { recursive: true });
  const cwd = writeApp({ 'my app.js': GREET });
  const { stderr } = await runNode([join(dist, 'bin.js'), 'run', 'my app.js'], { cwd });
  expect(stderr).toMatch(/greet .* my app\.js:1/);
});

test('it leaves no temporary file, and works with no temporary folder', async () => {
  const temporary = writeApp({});
  await callspan(['run', 'app.js'], {}, { env: { TMPDIR: temporary, CALLSPAN_CACHE: 'false' } });
  expect(readdirSync(temporary)).toEqual(['package.json']);
  const { stderr } = await callspan(['run', 'app.js'], {}, { env: { TMPDIR: `${temporary}/no` } });
  expect(stderr).toMatch(/set TMPDIR[^]*greet/);
});

test('--help and --version answer on stdout', async () => {
  const { version } = JSON.parse(readFileSync(join(root, 'package.json'), 'utf8'));
  expect(await callspan(['--version'])).toMatchObject({ stdout: `${version}\n`, code: 0 });
  expect((await callspan(['--help'])).stdout).toMatch(/Commands:\n +run /);
  expect((await callspan(['run', '-h'])).stdout).toContain('--detail full|lean');
});

test.each([
  ['walk', '"walk" is not a command. The commands are: run'],
  ['app.js', 'To trace it: callspan run app.js'],
  ['--detail lean run', 'Options go after the command'],
  ['run', 'Name the script to run'],
  ['run gone.js', 'There is no script at '],
  ['run --detial lean app.js', '--detial is not an option of callspan run or of Node'],
  ['run --detail app.js', '--detail takes full or lean, not "app.js"'],
])('"callspan %s" is refused with a reason', async (line, reason) => {
  const result = await callspan(line.split(' '));
  expect(result).toMatchObject({ code: 2, stdout: '', stderr: expect.stringContaining(reason) });
});
