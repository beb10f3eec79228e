import { cpSync } from 'node:fs';
import { join } from 'node:path';
import { root, runNode, writeApp } from '../harness/app';
import { startCollector } from '../harness/collector';

/**
 * A way of tracing gets the folder of an app, may rewrite the files under its `programs/`, and
 * returns Node's flags. This one is the load hooks.
 */
export const loadHooks = async (_folder, _env) => ['--require', 'callspan/register'];

const UNCAPPED = { CALLSPAN_MAX_TRACES_PER_SECOND: '1000000', OTEL_BSP_MAX_QUEUE_SIZE: '1000000' };

/**
 * Runs programs one after another in one process, untraced if there is no `tracing`. A program is
 * its files, entry first. Returns the `stdout` and `spans` of each, and the process's `stderr`.
 */
export async function runPrograms(programs, { tracing, env = {} } = {}) {
  const files = programs.flatMap((program, index) =>
    Object.entries(program).map(([name, text]) => [`programs/${index}/${name}`, text]),
  );
  const entries = programs.map((program, index) => `programs/${index}/${Object.keys(program)[0]}`);
  const cwd = writeApp({ ...Object.fromEntries(files), 'entries.json': JSON.stringify(entries) });
  cpSync(join(root, 'test/same-behaviour/fixtures'), cwd, { recursive: true });
  const collector = await startCollector();
  const flags = (await tracing?.(cwd, env)) ?? [];
  const { stdout, stderr, code } = await runNode([...flags, 'driver.cjs'], {
    cwd,
    env: { ...collector.env, ...UNCAPPED, ...env },
  });
  const outputs = stdout.split('\f');
  const results = programs.map((_, index) => ({ stdout: outputs[index], spans: [] }));
  for (const span of collector.spans) {
    const index = /programs[\\/](\d+)[\\/]/.exec(span.attributes['code.file.path'])?.[1];
    results[index]?.spans.push(span);
  }
  return { results, stderr, code };
}
