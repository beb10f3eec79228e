export type { Frame } from './frame';
export { currentEpoch, now, roundMs, toHrTime } from './clock';
export { describeError, failSpan } from './failure';
export { emitLateFolds } from './fold';
export { baseOf, frameOf } from './frame-context';
export { announceEnd, beforeEnd } from './program-end';
export {
  guarded,
  isOwnWork,
  offTheClock,
  runningFrame,
  setMeter,
  shielded,
  type CallObserver,
  type Host,
  type Meter,
  type OwnSpanOptions,
  type RecordingSettings,
  type Visit,
} from './host';
export { flag, integer, number, oneOf, type Kind } from './kinds';
export { hasLapsed, isAmbient, isRescheduled, leaseContext, markAmbient } from './lifetime';
export { EMPTY_CONTEXT } from './light-context';
export { settleOpenCredits, switchingContext, unmute } from './mute';
export { cutAllShort, spanEnding, spanStarted } from './open-traces';
export {
  exposeRuntime,
  noteAttached,
  observeCalls,
  startRecording,
  stopRecording,
} from './recording';
export { LOAN_KEY, type Loan, ORIGIN_KEY, SUPPRESS_KEY } from './scope';
export { recordingSettings } from './settings';
export { ASYNC, GENERATOR } from './flags';
export { hasSites, here, sites, type Site, type SiteRow } from './site';
export { FUNCTION_SCOPE, TraceTracker } from './trace-tracker';
export { describeResult, isSecret } from './values';
export { VERSION } from './version';
export { messageOf, printable, redactUrls, reportFault, setWarningWriter, warnOnce } from './warn';
export { Wrapper } from './wrapper';
export { hiddenField, type HiddenField } from './hidden-field';
