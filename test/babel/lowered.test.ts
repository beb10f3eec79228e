import { expect, test } from 'vitest';
import { nodeMajor } from '../harness/app';
import { generateProgram } from '../same-behaviour/generate';
import { runPrograms } from '../same-behaviour/run';
import { babels, throughBabel } from './babels';

const FIRST_SEED = Number(process.env.PROPERTY_SEED ?? 1);
const COUNT = Number(process.env.PROPERTY_COUNT ?? 40);

test.for(babels)(
  'lowered to ES5 by Babel $version, programs do the same as without the plugin',
  { timeout: 600_000 },
  async (babel) => {
    const lowering = babel.preset('env', { targets: 'ie 11', modules: false });
    const { tracing, baseline } = throughBabel(babel, [lowering]);
    // With or without us, Babel 7 lowers `await using` to code that does not parse.
    const using = nodeMajor >= 24 && !babel.version.startsWith('7.');
    const programs = Array.from({ length: COUNT }, (_, index) => ({
      'main.cjs': generateProgram(FIRST_SEED + index, { using }).source,
    }));
    const untraced = await runPrograms(programs, { tracing: baseline });
    const env = { CALLSPAN_MUTE: 'false', CALLSPAN_ARGS: 'true' };
    const traced = await runPrograms(programs, { tracing, env });
    expect({ stderr: traced.stderr, code: traced.code }).toEqual({ stderr: '', code: 0 });
    traced.results.forEach(({ stdout, spans }, index) => {
      const where = `PROPERTY_SEED=${FIRST_SEED + index} PROPERTY_COUNT=1\n${programs[index]['main.cjs']}\n`;
      const { effects, strays, entries } = JSON.parse(stdout);
      expect.soft(effects, where).toEqual(JSON.parse(untraced.results[index].stdout).effects);
      expect.soft(strays, where).toEqual([]);
      const exits = {};
      for (const { name, attributes } of spans)
        exits[name] = (exits[name] ?? 0) + (attributes['callspan.calls'] ?? 1);
      expect.soft(exits, where).toEqual(entries);
    });
  },
);
