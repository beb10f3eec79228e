export { traced, withSpan } from '@callspan/manual';
export type { Logger, RejectionOptions, WebOptions } from './options';
export { reportRejections, startTracing, type Tracing } from './start';
