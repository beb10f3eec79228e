// What `callspan/testing` exports. Every name here is a promise to users.
export { captureSpans } from './capture-spans';
export { setUpJest } from './jest';
export { setUpMocha } from './mocha';
export { setUpNodeTest } from './node-test';
export type { TestingOptions } from './test-check';
export { setUpVitest } from './vitest';
