import { expect } from 'vitest';
import { traceApp } from '../harness/app';

export const modes = [
  { mode: 'without the SDK', flags: [] },
  { mode: 'with the SDK', flags: ['--require', 'callspan/register'] },
];

/** Runs an app that must end cleanly, and adds the JSON that it `printed`. */
export async function runPrinting(files, options) {
  const result = await traceApp(files, options);
  expect(result).toMatchObject({ code: 0, stderr: '' });
  return { ...result, printed: JSON.parse(result.stdout) };
}
