export { Traced } from './decorator';
export { traced } from './traced';
export { withSpan } from './with-span';
