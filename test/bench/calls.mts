import assert from 'node:assert/strict';
import { program } from './lab.mts';

const EXPORTING = { DRAIN_MS: '500', OTEL_BSP_SCHEDULE_DELAY: '400' };
const UNSAMPLED = { OTEL_TRACES_SAMPLER: 'always_off' };
const NOT_MUTED = { CALLSPAN_MUTE: 'false' };
// A stall of the machine would make a call slow, and so a span.
const NEVER_SLOW = { CALLSPAN_MIN_DURATION_MS: '60000' };

/** `check` gets the spans and the number of calls. The program runs its batches twice, to warm up. */
const calling = (tracer, how, size, batches, env, check) =>
  async function* (lab) {
    const result = yield* lab.inTurns(
      tracer,
      [
        program(['awaits', 'returns'].includes(how) ? 'async-call.cjs' : 'call.cjs'),
        how,
        String(size),
        String(batches),
      ],
      env,
    );
    const calls = 2 * size * batches;
    let expected = 1;
    for (let i = 0; i < calls; i++) expected = (expected * 31 + 7) % 1009;
    assert.equal(result.output, expected);
    check(result.spans, calls);
    return result;
  };

const none = (spans) => assert.deepEqual(spans, {});
const exported = (spans, calls) => assert.equal(spans.step?.count, calls);
// Each batch is a span of the app's, and a function of the same name.
const counted = (spans, calls) => assert.equal(spans.batch.leftOut, calls + spans.batch.count);

export const timedCalls = (batches) =>
  calling('callspan', 'call', 500_000, batches, { ...NOT_MUTED, ...NEVER_SLOW }, counted);

export const calls = {
  name: 'calls',
  title: 'CPU for one call, µs',
  field: 'us',
  variants: {
    untraced: calling('none', 'call', 1_000_000, 20, {}, none),
    floor: calling('none', 'floor', 500_000, 20, {}, none),
    'upstream span': calling('upstream', 'span', 800, 20, EXPORTING, exported),
    'upstream unsampled': calling('upstream', 'span', 10_000, 20, UNSAMPLED, none),
    'timed, not kept': timedCalls(20),
    'kept and exported': calling(
      'callspan',
      'call',
      800,
      20,
      { ...NOT_MUTED, ...EXPORTING, CALLSPAN_MIN_DURATION_MS: '0' },
      exported,
    ),
    unsampled: calling('callspan', 'call', 1_000_000, 20, UNSAMPLED, none),
    muted: calling('callspan', 'call', 1_000_000, 20, NEVER_SLOW, counted),
    'async, untraced': calling('none', 'awaits', 5000, 20, {}, none),
    async: calling('callspan', 'awaits', 5000, 20, NEVER_SLOW, counted),
    'returning a promise': calling('callspan', 'returns', 5000, 20, NEVER_SLOW, counted),
  },
  ratios(of) {
    // The function's own work, and the loop's, are no cost of tracing.
    const ratio = (a, b) => (of(a) - of('untraced')) / (of(b) - of('untraced'));
    return [
      ['timed / floor', ratio('timed, not kept', 'floor'), { atMost: 1.5 }],
      ['upstream span / timed', ratio('upstream span', 'timed, not kept'), { atLeast: 15 }],
      [
        'upstream unsampled / unsampled',
        ratio('upstream unsampled', 'unsampled'),
        { atLeast: 100 },
      ],
      ['upstream unsampled / muted', ratio('upstream unsampled', 'muted'), { atLeast: 100 }],
      ['kept / upstream span', ratio('kept and exported', 'upstream span'), { atMost: 1 }],
    ];
  },
};
