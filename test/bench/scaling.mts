import assert from 'node:assert/strict';
import { timedCalls } from './calls.mts';
import { program } from './lab.mts';
import { loadingFiles } from './loading.mts';
import { serving } from './route.mts';

const recursing = (depth) => async (lab) => {
  const env = { CALLSPAN_MUTE: 'false', CALLSPAN_MIN_DURATION_MS: '60000' };
  const result = await lab.run('callspan', [program('recursion.cjs'), String(depth)], env);
  assert.equal(result.output, 1_000_000);
  assert.equal(result.spans.main.leftOut, 2 * (1_000_000 + 1_000_000 / depth));
  return result;
};

const pairs = {
  calls: [timedCalls(2), timedCalls(20)],
  depth: [recursing(250), recursing(2500)],
  files: [loadingFiles('callspan', 200, 'cjs', 0), loadingFiles('callspan', 2000, 'cjs', 0)],
  connections: [
    serving('callspan', { connections: 10 }),
    serving('callspan', { connections: 100 }),
  ],
};

export const scaling = {
  name: 'scaling',
  title: 'ten times the work, µs for each call, file or request (MiB)',
  field: 'us',
  also: 'rssMiB',
  variants: Object.fromEntries(
    Object.entries(pairs).flatMap(([name, [once, tenfold]]) => [
      [`${name} ×1`, once],
      [`${name} ×10`, tenfold],
    ]),
  ),
  // Linear growth gives 1, and quadratic 10. The margin is for noise and the processor's caches.
  ratios: (of) => [
    ...Object.keys(pairs).map((name) => [
      `${name}: time for each, ×10 / ×1`,
      of(`${name} ×10`) / of(`${name} ×1`),
      { atMost: 2 },
    ]),
    [
      'calls: memory, ×10 / ×1',
      of('calls ×10', 'rssMiB') / of('calls ×1', 'rssMiB'),
      { atMost: 1.2 },
    ],
  ],
};
