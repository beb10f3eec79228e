import type { RecordingSettings } from './host';
import { flag, integer, number, oneOf, type Kind } from './kinds';

type Read = <T>(name: keyof RecordingSettings, kind: Kind<T>) => T | undefined;

/** The settings that `read` finds, and the defaults of the rest. `onOff` is the kind of a switch. */
export function recordingSettings(
  read: Read,
  detail: RecordingSettings['detail'],
  onOff: Kind<boolean> = flag,
): RecordingSettings {
  return {
    detail: read('detail', oneOf(['full', 'lean'])) ?? detail,
    minDurationMs: read('minDurationMs', number(0)) ?? 1,
    maxSpans: read('maxSpans', integer(1)) ?? 1000,
    maxTracesPerSecond: read('maxTracesPerSecond', integer(0)) ?? 100,
    mute: read('mute', onOff) ?? true,
    args: read('args', onOff) ?? false,
    results: read('results', onOff) ?? false,
  };
}
