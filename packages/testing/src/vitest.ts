import { checksWith, type TestingOptions } from './test-check';

interface Vitest {
  aroundEach(hook: (runTest: () => Promise<void>) => Promise<void>): void;
}

/**
 * Fails each Vitest test that leaks or floats a promise. Needs Vitest 4.1 or later.
 *
 * @example
 * // in one of the `setupFiles`
 * setUpVitest(await import('vitest'));
 */
export function setUpVitest(vitest: Vitest, options: TestingOptions = {}): void {
  if (typeof vitest?.aroundEach !== 'function') {
    throw new TypeError(
      "callspan: setUpVitest needs the module of Vitest 4.1 or later. Call setUpVitest(await import('vitest')).",
    );
  }
  const startCheck = checksWith(options);
  vitest.aroundEach(async (runTest) => {
    const check = startCheck();
    try {
      await check.run(runTest);
    } finally {
      await check.assertClean();
    }
  });
}
