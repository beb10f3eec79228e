import { cpSync } from 'node:fs';
import { join } from 'node:path';
import { afterAll, beforeAll, describe, expect, test } from 'vitest';
import { root, runNode, writeApp } from '../harness/app';
import { startServices } from '../harness/services';

const runner = JSON.stringify(join(root, 'test/matrix/fixtures/runner.cjs'));
const entries = {
  required: ['app.cjs', `require(${runner})(require);`],
  imported: ['app.mjs', `import run from ${runner}; await run((name) => import(name));`],
};
const TRACED = ['--require', 'callspan/register'];
const NO_FUNCTIONS = { CALLSPAN_EXCLUDE: '**' };

let services;
beforeAll(async () => void (services = await startServices()));
afterAll(() => services?.stop());

async function runMatrix({ how, source, only = '', under, flags = TRACED, env, prepare }) {
  const [file, text] = entries[how];
  const cwd = writeApp({ [file]: text }, { under });
  prepare?.(cwd);
  // Node 22.12 warns when `require` loads an ES module.
  const { stdout, stderr, code } = await runNode(
    ['--disable-warning=ExperimentalWarning', ...flags, file, source, only],
    { cwd, env: { ...services.env, OTEL_TRACES_EXPORTER: 'none', ...env } },
  );
  expect({ stderr, code }).toEqual({ stderr: '', code: 0 });
  return JSON.parse(stdout);
}

function expectAllRight(results, atLeast) {
  const rows = Object.entries(results);
  expect(rows.length).toBeGreaterThanOrEqual(atLeast);
  expect(rows.filter(([, row]) => row.right !== 4)).toEqual([]);
  // A listener that was added outside any context is meant to run in that of whoever emits.
  const inheriting = rows.filter(
    ([name, row]) => row.outsiderInherits && !name.startsWith('listener'),
  );
  expect(inheriting).toEqual([]);
}

describe.each(['required', 'imported'])('with the libraries %s', (how) => {
  describe.each([
    ['newest', 'test'],
    ['older', 'test/older-majors'],
  ])('in their %s majors', (_, under) => {
    test('each of four requests keeps its own trace in every pattern', async () => {
      expectAllRight(await runMatrix({ how, under, source: 'request' }), 25);
    });

    test('so does each context.with, in code that is not traced', async () => {
      expectAllRight(await runMatrix({ how, under, source: 'with', env: NO_FUNCTIONS }), 25);
    });
  });

  test('so does each traced function, but for listeners, which follow whoever emits', async () => {
    const env = { CALLSPAN_INCLUDE: `${root}test/matrix/fixtures/traced-caller.cjs` };
    expectAllRight(await runMatrix({ how, source: 'function', only: '^(?!listener)', env }), 21);
  });

  test.each([3, 4, 5, 6])('p-limit %i keeps context too', async (major) => {
    const prepare = (cwd) =>
      cpSync(join(root, `node_modules/p-limit-${major}`), join(cwd, 'node_modules/p-limit'), {
        recursive: true,
      });
    const env = NO_FUNCTIONS;
    expectAllRight(await runMatrix({ how, source: 'with', only: 'p-limit', prepare, env }), 1);
  });
});

test.each(['test', 'test/older-majors'])(
  "the app's own AsyncLocalStorage holds the same values with and without callspan (%s)",
  async (under) => {
    // Who starts a task of these depends on the clock.
    const only = '^(?!bottleneck|.*quota)';
    const storesWith = async (flags) => {
      const results = await runMatrix({ how: 'required', source: 'with', only, under, flags });
      return Object.fromEntries(Object.entries(results).map(([name, row]) => [name, row.stores]));
    };
    const untraced = await storesWith([]);
    // The library loses the app's store, and callspan leaves that as it is.
    expect(untraced.fastq).toEqual([
      [1, 1],
      [1, 1],
      [1, 1],
      [1, 1],
    ]);
    expect(await storesWith(TRACED)).toEqual(untraced);
  },
);
