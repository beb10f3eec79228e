import { defineConfig } from 'vitest/config';

export default defineConfig({
  test: {
    include: ['test/**/*.test.ts', '{packages,instrumentations}/*/test/**/*.test.ts'],
    exclude: ['**/node_modules/**', '**/fixtures/**'],
    // Most tests wait for child processes.
    testTimeout: 60_000,
    hookTimeout: 120_000,
    maxWorkers: 3,
    // Some tests watch real processes and clocks, which a stalled machine can upset.
    retry: process.env.CI ? 2 : 0,
  },
});
