import { expect, test } from 'vitest';
import { nodeMajor } from '../harness/app';
import { parentOf } from '../harness/spans';
import { generateProgram } from './generate';
import { runPrograms } from './run';

const FIRST_SEED = Number(process.env.PROPERTY_SEED ?? 1);
const COUNT = Number(process.env.PROPERTY_COUNT ?? 150);
const BATCH = 500;

const MODES = {
  full: { CALLSPAN_DETAIL: 'full', CALLSPAN_ARGS: 'true', CALLSPAN_RESULTS: 'true' },
  lean: { CALLSPAN_DETAIL: 'lean' },
  unsampled: { OTEL_TRACES_SAMPLER: 'always_off' },
};

function checkSpans(mode, { spans, entries, callers }, where) {
  if (mode === 'unsampled') return expect(spans, where).toEqual([]);
  const exits = {};
  for (const span of spans) {
    const folded = span.attributes['callspan.calls'];
    exits[span.name] = (exits[span.name] ?? 0) + (folded ?? 1);
    expect(span.attributes['callspan.cut_short'], `${span.name}, ${where}`).toBeUndefined();
    if (folded) continue;
    const parent = parentOf(spans, span)?.name ?? null;
    expect(parent, `parent of ${span.name}, ${where}`).toBe(callers[span.name]);
  }
  if (mode === 'full') expect(exits, where).toEqual(entries);
}

/** Declares the property test for one way of tracing. */
export function testGeneratedPrograms(tracing) {
  for (let done = 0; done < COUNT; done += BATCH) {
    const seeds = Array.from(
      { length: Math.min(BATCH, COUNT - done) },
      (_, i) => FIRST_SEED + done + i,
    );
    const title = `programs ${seeds[0]} to ${seeds.at(-1)} do the same in the same microtasks, in the right spans`;
    test(title, { timeout: 600_000 }, async () => {
      const programs = seeds.map((seed) => generateProgram(seed, { using: nodeMajor >= 24 }));
      const files = programs.map(({ source }) => ({ 'main.cjs': source }));
      const untraced = await runPrograms(files);
      expect(untraced).toMatchObject({ stderr: '', code: 0 });
      for (const [mode, env] of Object.entries(MODES)) {
        // A muted call has no context of its own, so the checks of context would not hold.
        const traced = await runPrograms(files, {
          tracing,
          env: { ...env, CALLSPAN_MUTE: 'false' },
        });
        expect({ stderr: traced.stderr, code: traced.code }).toEqual({ stderr: '', code: 0 });
        traced.results.forEach(({ stdout, spans }, index) => {
          const { source, callers } = programs[index];
          const where = `${mode}, PROPERTY_SEED=${seeds[index]} PROPERTY_COUNT=1\n${source}\n`;
          const plain = untraced.results[index].stdout;
          expect(plain, where).toMatch(/^\{"effects"/);
          const { effects, strays, entries } = JSON.parse(stdout);
          expect(effects, where).toEqual(JSON.parse(plain).effects);
          // In an unsampled trace only the root has a frame, and it must not reach the caller.
          const matters = (stray) => mode !== 'unsampled' || !/^(e\d|f\d|C\d|set )/.test(stray);
          expect(strays.filter(matters), where).toEqual([]);
          checkSpans(mode, { spans, entries, callers }, where);
        });
      }
    });
  }
}
