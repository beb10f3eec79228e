export { diagnose, DETECTOR_NAMES, startDetector } from './diagnose';
export type { DetectorName, DetectorOptions, Diagnosis } from './diagnose';
export type { Finding, FindingKind, RelatedStack, SourceFrame } from './finding';
export { startDiagnostics, type DiagnoseSettings, type ReportLine } from './from-env';
export { findingText, placeText } from './text';
export { watchResources, type ResourceEvent } from './resources';
export { printResources } from './resources-text';
