// What `callspan` exports. Every name here is a promise to users.
export { bind, bindEmitter, CallspanContextManager } from '@callspan/context';
export { Traced, traced, withSpan } from '@callspan/manual';
export { CallspanSpanProcessor, NodeSDK, type NodeSDKOptions } from '@callspan/sdk';
