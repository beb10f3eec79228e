import { observeCalls } from '@callspan/runtime';
import { fromEnv, looseFlag } from './env';
import { catchSignals } from './exit/signals';

/** Starts what `callspan run --log` and `--top` ask for. Returns a function that finishes it. */
export function startObservers(): () => void {
  const [logs, ranks] = [fromEnv('CALLSPAN_LOG', looseFlag), fromEnv('CALLSPAN_TOP', looseFlag)];
  if (!logs && !ranks) return () => {};
  const { CallLog, TopTable } =
    require('@callspan/terminal') as typeof import('@callspan/terminal');
  catchSignals();
  const table = ranks ? new TopTable() : undefined;
  const stops = [logs && observeCalls(new CallLog()), table && observeCalls(table)];
  return () => {
    for (const stop of stops) if (stop) stop();
    table?.print();
  };
}

/** Starts what `callspan run --resources` asks for. Returns a function that stops it. */
export function startTimeline(): () => void {
  if (!fromEnv('CALLSPAN_RESOURCES', looseFlag)) return () => {};
  const { printText } = require('@callspan/terminal') as typeof import('@callspan/terminal');
  const { printResources } =
    require('@callspan/diagnostics') as typeof import('@callspan/diagnostics');
  return printResources(printText);
}
