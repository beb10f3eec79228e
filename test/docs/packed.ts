import { cpSync, mkdirSync, mkdtempSync, symlinkSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { beforeAll } from 'vitest';
import { root, runNode } from '../harness/app';
import { startCollector } from '../harness/collector';
import { outline } from '../harness/spans';
import { emptyFolder, INSTALL_TIMEOUT_MS, run, writeFiles } from '../package/project';

/** callspan's two dependencies, and what the examples use. Nothing else can be found. */
const LINKED = `@opentelemetry/api oxc-parser @babel/core @babel/preset-env @babel/preset-typescript
  debug esbuild express fastify jest koa mocha pino rollup tsx vite vitest webpack`;

const PROGRAMS = {
  callspan: 'callspan/dist/bin.js',
  jest: 'jest/bin/jest.js',
  mocha: 'mocha/bin/mocha.js',
  rollup: 'rollup/dist/bin/rollup',
  vite: 'vite/bin/vite.js',
  vitest: 'vitest/vitest.mjs',
};

/**
 * Unpacks the tarball of the current build outside the repository. Libraries are linked in, which
 * needs no registry. Returns a function that runs a scenario there.
 */
export function usePackedInstall() {
  let project;
  beforeAll(async () => {
    project = emptyFolder();
    const modules = join(project, 'node_modules');
    const pack = ['npm', 'pack', '--ignore-scripts', '--json', '--pack-destination', project];
    const [{ filename }] = JSON.parse((await run(root, pack)).stdout);
    mkdirSync(join(modules, 'callspan'), { recursive: true });
    await run(project, [
      'tar',
      '-xzf',
      filename,
      '-C',
      'node_modules/callspan',
      '--strip-components=1',
    ]);
    for (const name of LINKED.split(/\s+/)) {
      mkdirSync(dirname(join(modules, name)), { recursive: true });
      symlinkSync(join(root, 'node_modules', name), join(modules, name));
    }
  }, INSTALL_TIMEOUT_MS);
  return (scenario) => play(project, scenario);
}

/**
 * Writes `files`, and runs the `commands` until one fails. Gives how the last one ended, and the
 * spans of them all: whole as `received`, and as an outline in `spans`.
 */
async function play(project, { files = {}, commands, env, withExamples }) {
  const cwd = mkdtempSync(join(project, 'app-'));
  writeFiles(cwd, { 'package.json': '{"name":"app"}', ...files });
  for (const folder of withExamples ? ['examples/doctor', 'examples/pool'] : []) {
    cpSync(join(root, folder), join(cwd, folder), { recursive: true });
  }
  const collector = await startCollector();
  let result;
  for (const line of commands) {
    const { variables, args } = parse(line);
    // Whichever collector a page names, the spans go to the test's.
    result = await runNode(args, {
      cwd,
      env: { NO_COLOR: '1', COLUMNS: '100', ...variables, ...env, ...collector.env },
    });
    if (result.code !== 0) break;
  }
  return { ...result, cwd, received: collector.spans, spans: outline(collector.spans) };
}

/** Reads `NAME=value npx program arguments` as arguments of the Node that runs the tests. */
function parse(line) {
  const words = line.replaceAll("'", '').trim().split(/\s+/);
  const settings = words.splice(
    0,
    words.findIndex((word) => !/^[A-Z_]+=/.test(word)),
  );
  const [program, ...args] = words[0] === 'npx' ? words.slice(1) : words;
  return {
    variables: Object.fromEntries(settings.map((word) => word.split('='))),
    args: program === 'node' ? args : [`../node_modules/${PROGRAMS[program]}`, ...args],
  };
}
