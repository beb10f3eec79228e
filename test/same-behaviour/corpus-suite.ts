import { expect, test } from 'vitest';
import { nodeMajor } from '../harness/app';
import { outline } from '../harness/spans';
import { corpus } from './corpus';
import { runPrograms } from './run';

/**
 * Declares the corpus's tests for one way of tracing. Programs with equal settings share a process.
 * `baseline` builds the untraced programs, if the build tool itself changes them.
 */
export function testCorpus(tracing, { baseline } = {}) {
  const batches = new Map();
  for (const [
    name,
    { source, files = { 'main.cjs': source }, env = {}, ...entry },
  ] of Object.entries(corpus)) {
    const runs = nodeMajor >= (entry.node ?? 0);
    const key = JSON.stringify(env);
    if (!batches.has(key)) batches.set(key, { programs: [] });
    const batch = batches.get(key);
    const index = runs && batch.programs.push(files) - 1;

    test.runIf(runs)(name, async () => {
      batch.done ??= Promise.all([
        runPrograms(batch.programs, { tracing: baseline }),
        runPrograms(batch.programs, { tracing, env }),
      ]);
      const [untraced, traced] = await batch.done;
      const expected = untraced.results[index].stdout;
      const { stdout, spans } = traced.results[index];
      expect(expected).not.toMatch(/^uncaught/m);
      expect(stdout).toBe(expected);
      if (entry.prints) expect(stdout).toBe(entry.prints);
      if (entry.spans) expect(outline(spans)).toEqual(entry.spans);
      else expect(spans).not.toEqual([]);
      if (index > 0) return;
      for (const { stderr, code } of [untraced, traced])
        expect({ stderr, code }).toEqual({ stderr: '', code: 0 });
    });
  }
}
