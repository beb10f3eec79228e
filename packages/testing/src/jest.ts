// Jest has no hook around a test, so this works on the tree that its runner, circus, has collected.
import { disguise, type Method } from '@callspan/patch';
import { types } from 'node:util';
import { stopOwnSdk } from './capture-spans';
import { checksWith, type TestCheck, type TestingOptions } from './test-check';

interface Test {
  type: 'test';
  fn: Method;
  concurrent?: boolean;
}

interface Block {
  type: 'describeBlock';
  children: (Block | Test)[];
  hooks: { type: string; fn: Method }[];
}

type AddHook = (hook: () => unknown) => void;

function circusState(): { rootDescribeBlock: Block } | undefined {
  const symbols = Object.getOwnPropertySymbols(globalThis);
  const key = symbols.find(({ description }) => description === 'JEST_STATE_SYMBOL');
  return key && (Reflect.get(globalThis, key) as { rootDescribeBlock: Block });
}

/** Circus tells by its kind and its length how to call a function, so both are kept. */
function around(fn: Method, call: (run: () => unknown) => unknown): Method {
  if (typeof fn !== 'function' || types.isGeneratorFunction(fn)) return fn;
  return disguise<Method>(function (...args) {
    return call(() => fn.apply(this, args));
  }, fn);
}

/**
 * Fails each Jest test that leaks or floats a promise.
 *
 * @example
 * // in one of the `setupFilesAfterEnv`
 * require('callspan/testing').setUpJest();
 */
export function setUpJest(options: TestingOptions = {}): void {
  const state = circusState();
  const { beforeAll, beforeEach, afterEach, afterAll } = globalThis as unknown as Record<
    string,
    AddHook | undefined
  >;
  if (!state || !beforeAll || !beforeEach || !afterEach || !afterAll) {
    throw new Error(
      "callspan: setUpJest found no Jest. Call it in one of the setupFilesAfterEnv, with Jest's default runner and its globals.",
    );
  }
  const startCheck = checksWith(options);
  let check: TestCheck | undefined;
  const start = (): void => void (check = startCheck());
  const finish = (): unknown => check?.assertClean();
  const inCheck = (run: () => unknown): unknown => (check ? check.run(run) : run());

  async function checkAlone(run: () => unknown): Promise<void> {
    const own = startCheck();
    try {
      await own.run(run);
    } catch (error) {
      await own.finish();
      throw error;
    }
    await own.assertClean();
  }

  function visit({ hooks, children }: Block): void {
    for (const hook of hooks) {
      if (hook.type.endsWith('Each') && hook.fn !== start && hook.fn !== finish)
        hook.fn = around(hook.fn, inCheck);
    }
    for (const child of children) {
      if (child.type === 'describeBlock') visit(child);
      // Hooks do not belong to any one concurrent test.
      else if (!child.concurrent) child.fn = around(child.fn, inCheck);
      else if (child.fn?.length === 0) child.fn = around(child.fn, checkAlone);
    }
  }

  beforeEach(start);
  afterEach(finish);
  afterAll(stopOwnSdk);
  beforeAll(() => {
    const { hooks } = state.rootDescribeBlock;
    // Hooks run in the order of their definition, and ours must follow the file's own clean-up.
    state.rootDescribeBlock.hooks = hooks.toSorted(
      (a, b) => Number(isLast(a.fn)) - Number(isLast(b.fn)),
    );
    visit(state.rootDescribeBlock);
  });
  const isLast = (fn: Method): boolean => fn === finish || fn === stopOwnSdk;
}
