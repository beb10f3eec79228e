import { build } from 'esbuild';
import { execFileSync } from 'node:child_process';
import { readFileSync } from 'node:fs';
import { createRequire } from 'node:module';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { root, writeApp } from '../harness/app';
import { decodeSpans } from '../harness/otlp';
import { outline, spanNamed } from '../harness/spans';
import { installPeer } from '../peers/install';
import { babelIn } from './babels';

/** The platforms that Hermes is built for on npm. */
const BINARIES = { 'linux x64': 'linux64-bin', 'darwin x64': 'osx-bin', 'darwin arm64': 'osx-bin' }[
  `${process.platform} ${process.arch}`
];

// What React Native adds to Hermes. The command line has no network, and its timers ignore delays.
const PRELUDE = `var console = { warn: print, error: print };
  var fetch = function (url, init) { print('POST ' + init.body); return Promise.resolve({ status: 200 }); };
  (function (global, soon) {
    global.setTimeout = function (task, ms) {
      var timer = { due: Date.now() + (ms || 0) };
      soon(function poll() { if (!timer.cleared) Date.now() < timer.due ? soon(poll, 0) : task(); }, 0);
      return timer;
    };
    global.clearTimeout = function (timer) { if (timer) timer.cleared = true; };
  })(this, setTimeout);`;

/** As Metro does, this sends every file through Babel, and its plugin decides which to trace. */
async function bundle(peer, presetOptions) {
  const babel = babelIn(peer);
  const preset = createRequire(join(peer, 'package.json')).resolve('@react-native/babel-preset');
  const compile = ({ path }) => ({
    contents: babel.compile(readFileSync(path, 'utf8'), path, {
      presets: [[preset, presetOptions]],
      plugins: [['callspan/babel', { traceArguments: true }]],
      compact: false,
    }).code,
  });
  const { outputFiles } = await build({
    entryPoints: [join(root, 'test/babel/fixtures/phone.js')],
    bundle: true,
    write: false,
    // Like Metro, it must not use the `module` condition.
    conditions: [],
    // esbuild's own glue must suit Hermes too.
    supported: { arrow: false },
    nodePaths: [join(peer, 'node_modules')],
    banner: { js: PRELUDE },
    plugins: [
      { name: 'babel', setup: (bundler) => bundler.onLoad({ filter: /\.m?js$/ }, compile) },
    ],
  });
  return writeApp({ 'bundle.js': outputFiles[0].text });
}

test.runIf(BINARIES)(
  "React Native's output compiles with hermesc, and runs and exports under Hermes",
  { timeout: 300_000 },
  async () => {
    const peer = installPeer('react-native');
    const run = (program, cwd, ...args) =>
      execFileSync(join(peer, 'node_modules', program), ['-w', ...args, 'bundle.js'], {
        cwd,
        encoding: 'utf8',
      });

    const current = await bundle(peer, { unstable_transformProfile: 'hermes-stable' });
    run(
      `hermes-compiler/hermesc/${BINARIES}/hermesc`,
      current,
      '-O',
      '-emit-binary',
      '-out=bundle.hbc',
    );
    expect(readFileSync(join(current, 'bundle.hbc')).length).toBeGreaterThan(10_000);

    // The only VM on npm is 0.12, which has no classes. This profile lowers them.
    const lowered = await bundle(peer, { unstable_transformProfile: 'default' });
    const lines = run(`hermes-engine-cli/${BINARIES}/hermes`, lowered).trim().split('\n');
    // The stand-in's timers fire in any order when they are due together.
    expect(lines.filter((line) => !line.startsWith('POST ')).sort()).toEqual([
      'first 3',
      'second 3',
    ]);
    const spans = lines
      .filter((line) => line.startsWith('POST '))
      .flatMap((line) => decodeSpans(line.slice(5), 'application/json'));
    const traceIds = new Set(spans.map(({ traceId }) => traceId));
    expect(traceIds.size).toBe(2);
    for (const id of traceIds) {
      const trace = spans.filter(({ traceId }) => traceId === id);
      // Its clock counts whole milliseconds, so siblings have no order.
      expect(outline(trace).sort()).toEqual(
        ['tap', '  total', '    Cart.prices', '    round', '  refuse !'].sort(),
      );
      const { name } = JSON.parse(spanNamed(trace, 'tap').attributes['callspan.args']);
      expect(spanNamed(trace, 'refuse').attributes).toMatchObject({
        'callspan.args': `{"why":"${name}"}`,
        'code.line.number': 22,
      });
    }
  },
);
