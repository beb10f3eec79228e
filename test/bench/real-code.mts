import assert from 'node:assert/strict';
import { join } from 'node:path';
import { installPeer } from '../peers/install';
import { program } from './lab.mts';

function working(work, span, rounds, peers = {}) {
  let expected;
  const run = (tracer, env, count = rounds) =>
    async function* (lab) {
      const result = yield* lab.inTurns(
        tracer,
        [program('real-code.cjs'), work, String(count)],
        env(),
      );
      // Every variant must agree with the first to finish.
      assert.equal(result.output / count, (expected ??= result.output / count));
      if (tracer === 'callspan') {
        assert.equal(result.spans[span].count, 2 * count);
        assert.ok(
          result.spans[span].leftOut > 100_000 * count,
          'the calls inside the package are counted',
        );
      }
      return result;
    };
  return {
    name: work,
    title: `${work} with every function traced, CPU ms a round`,
    field: 'ms',
    variants: {
      untraced: run('none', () => ({})),
      callspan: run('callspan', () => ({
        CALLSPAN_ANONYMOUS: 'true',
        CALLSPAN_INCLUDE: `node_modules/${work}`,
      })),
      ...Object.fromEntries(
        Object.entries(peers).map(([name, env]) => [name, run('none', env, 1)]),
      ),
    },
    ratios: (of) => [
      ['callspan / untraced', of('callspan') / of('untraced'), { atMost: 1.5 }],
      ...Object.keys(peers).map((name) => [`${name} / untraced`, of(name) / of('untraced')]),
    ],
  };
}

export const semver = working('semver', 'checkRanges', 40, {
  njstrace: () => ({
    NODE_NO_WARNINGS: '1',
    NJSTRACE: join(installPeer('njstrace'), 'node_modules/njstrace'),
  }),
});
export const acorn = working('acorn', 'parseLodash', 40);
