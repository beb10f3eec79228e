// What `callspan/diagnostics` exports. Every name here is a promise to users.
export { diagnose } from '@callspan/diagnostics';
export type { Diagnosis, Finding, SourceFrame } from '@callspan/diagnostics';
export { watchResources, type ResourceEvent } from '@callspan/diagnostics';
export { assertContext, breaksHtml, checkpoint, requestCheckpoint } from '@callspan/diagnostics';
export type { Checkpoint } from '@callspan/diagnostics';
export { startLeakTracker, trackLeaks } from '@callspan/diagnostics';
export type { Leak, LeakOptions, LeakTracker } from '@callspan/diagnostics';
