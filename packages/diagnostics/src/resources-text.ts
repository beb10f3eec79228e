import { printable } from '@callspan/runtime';
import { hookResources, type ResourceEvent } from './resources';

const MAX_DEPTH = 20;

const ms = (value: number): string => `${value.toFixed(value < 10 ? 2 : 0)} ms`;

function lineOf(step: ResourceEvent): string {
  const { event, durationMs } = step;
  const note = {
    init: `trigger #${step.triggerAsyncId}, execution #${step.executionAsyncId}`,
    before: `${ms(durationMs)} after init`,
    after: `ran ${ms(durationMs)}`,
    promiseResolve: `${ms(durationMs)} after init`,
    destroy: `lived ${ms(durationMs)}`,
  }[event];
  const time = step.timeMs.toFixed(1).padStart(9);
  const indent = '│ '.repeat(Math.min(step.depth, MAX_DEPTH));
  const verb = (event === 'promiseResolve' ? 'resolve' : event).padEnd(7);
  return `${time} ${indent}${verb} ${printable(step.type)} #${step.asyncId}  ${note}\n`;
}

/** Writes each event as it happens. `write` must be synchronous. Returns a function that stops. */
export function printResources(write: (text: string) => void): () => void {
  return hookResources((event) => write(lineOf(event)));
}
