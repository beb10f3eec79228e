// What `callspan` exports. Every name here is a promise to users.
export {
  bind,
  bindEmitter,
  bindPool,
  bindQueue,
  CallspanContextManager,
  type BindPoolOptions,
  type BindQueueOptions,
} from '@callspan/context';
export { Traced, traced, withSpan } from '@callspan/manual';
export { CallspanSpanProcessor, NodeSDK, type NodeSDKOptions } from '@callspan/sdk';
