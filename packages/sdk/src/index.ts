export { NodeSDK, startAutomatically, startForTests } from './node-sdk';
export type { NodeSDKOptions } from './options';
export { CallspanSpanProcessor } from './export/span-processor';
export { tapSpans } from './span-tap';
