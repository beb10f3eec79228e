export { NodeSDK, startAutomatically } from './node-sdk';
export type { NodeSDKOptions } from './options';
export { CallspanSpanProcessor } from './export/span-processor';
