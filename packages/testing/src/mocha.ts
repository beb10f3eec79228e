import { checksWith, outsideTests, type TestCheck, type TestingOptions } from './test-check';

type RootHook = (done: (error?: unknown) => void) => void;

interface HookContext {
  test: { error(error: Error): void; parent: { _afterEach: { fn: unknown }[] } };
  currentTest?: { state?: string };
  timeout(ms: number): void;
}

/**
 * Returns root hooks that fail each Mocha test that leaks or floats a promise.
 *
 * @example
 * // in a file for `mocha --require`
 * exports.mochaHooks = require('callspan/testing').setUpMocha();
 */
export function setUpMocha(options: TestingOptions = {}): {
  beforeEach: RootHook;
  afterEach: RootHook;
} {
  const startCheck = checksWith(options);
  let check: TestCheck | undefined;
  const hooks = {
    // Mocha goes on from `done`, so the test and its hooks descend from this call.
    beforeEach(this: HookContext, done: () => void): void {
      // Ours must follow the clean-up that test files have added to the root suite.
      const isOurs = ({ fn }: { fn: unknown }): number => Number(fn === hooks.afterEach);
      this.test.parent._afterEach.sort((a, b) => isOurs(a) - isOurs(b));
      void check?.finish();
      check = startCheck();
      check.run(done);
    },
    afterEach(this: HookContext, done: (error?: unknown) => void): void {
      this.timeout(0);
      const { test: hook, currentTest } = this;
      const finish = async (): Promise<void> => {
        const error = await check?.finish();
        // This fails the test. To throw would fail the hook, and skip all later tests.
        if (error && currentTest?.state === 'passed') hook.error(error);
      };
      outsideTests(() => void finish().then(() => done(), done));
    },
  };
  return hooks;
}
