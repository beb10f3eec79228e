// What `callspan` exports. Every name here is a promise to users.
export { CallspanContextManager } from '@callspan/context';
export { CallspanSpanProcessor, NodeSDK, type NodeSDKOptions } from '@callspan/sdk';
