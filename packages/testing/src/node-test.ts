import { wrap } from '@callspan/patch';
import { createHook } from 'node:async_hooks';
import type { TestContext } from 'node:test';
import { isMainThread } from 'node:worker_threads';
import { checksWith, type TestCheck, type TestingOptions } from './test-check';

/** `node --test` may preload into the process that only starts one for each file. */
function runsTests(): boolean {
  const flags = process.execArgv;
  const isParent = flags.includes('--test') && !/test-isolation[= ]none/.test(flags.join(' '));
  return isMainThread && !(isParent && !process.env.NODE_TEST_CONTEXT);
}

/**
 * Fails each `node:test` test that leaks or floats a promise.
 *
 * @example
 * // in a file for `node --test --import`, or at the top of a test file
 * setUpNodeTest();
 */
export function setUpNodeTest(options: TestingOptions = {}): void {
  if (!runsTests()) return;
  const { beforeEach, afterEach } = require('node:test') as typeof import('node:test');
  const startCheck = checksWith(options);
  const checks = new WeakMap<object, TestCheck>();

  // Each test and hook is an AsyncResource, which calls its function with the test's `t` as `this`.
  // That restores the context of its definition, so no hook can pass one on to it.
  createHook({
    init(_id, type, _triggerId, test: object) {
      if (type !== 'Test' || !('runInAsyncScope' in test)) return;
      wrap(
        test,
        'runInAsyncScope',
        (runInAsyncScope) =>
          function (fn, t, ...args) {
            const check = checks.get(t as object);
            if (!check) return runInAsyncScope.call(this, fn, t, ...args);
            const call = (): unknown => Reflect.apply(fn as () => unknown, t, args);
            return runInAsyncScope.call(this, () => check.run(call));
          },
      );
    },
  }).enable();

  beforeEach((t) => void checks.set(t, startCheck()));
  // Added this late, it follows the `t.after` hooks of the test itself.
  afterEach((t) => (t as TestContext).after(() => checks.get(t)?.assertClean()));
}
