import assert from 'node:assert/strict';
import { once } from 'node:events';
import { openConnection } from './client.mts';
import { program } from './lab.mts';

const SLICE = 500;

/**
 * CPU of a busy server for each request: during the warm-up, and after it. Node 24 goes on compiling
 * and growing its heap well past 25,000 requests.
 */
export const serving = (
  tracer,
  { warmUp = 50_000, requests = 20_000, connections = 10, env } = {},
) =>
  async function* (lab) {
    const { child, ended } = await lab.start(tracer, [program('route.cjs')], {
      OTEL_BSP_SCHEDULE_DELAY: '2000',
      ...env,
    });
    const [port] = await once(child, 'message');
    const open = Array.from({ length: connections }, () => openConnection(port));
    async function slice() {
      let left = SLICE;
      const client = async ({ get }) => {
        for (let id; (id = left--) > 0;)
          assert.equal(await get(`/orders/${id}`), `{"id":${id},"total":335}`);
      };
      await Promise.all(open.map(client));
    }
    // A batch that is still waiting at either reading is at most a twentieth of the spans.
    async function* load(count) {
      for (let sent = 0; sent < count; sent += SLICE) yield await slice();
      child.send(0);
      return (await once(child, 'message'))[0];
    }
    try {
      const cold = yield* load(0);
      const before = yield* load(warmUp);
      const after = yield* load(requests);
      yield;
      child.send(tracer === 'upstream' ? 2500 : 0);
      await once(child, 'message');
      child.disconnect();
      const { spans } = await ended;
      assert.equal(
        spans['GET /orders/:id']?.count,
        tracer === 'none' ? undefined : warmUp + requests,
      );
      return {
        us: (after.us - before.us) / requests,
        warmUpUs: (before.us - cold.us) / warmUp,
        rssMiB: after.rssMiB,
      };
    } finally {
      for (const { close } of open) close();
      child.kill();
    }
  };

const share = (of, field) =>
  (of('callspan', field) - of('untraced', field)) / (of('upstream', field) - of('untraced', field));

export const route = {
  name: 'route',
  title: 'express route with 30 calls, server CPU µs a request (MiB)',
  field: 'us',
  also: 'rssMiB',
  variants: {
    untraced: serving('none'),
    upstream: serving('upstream'),
    callspan: serving('callspan'),
  },
  ratios: (of) => [
    ['callspan adds / upstream adds', share(of, 'us'), { atMost: 1 / 3 }],
    ['the same during the warm-up', share(of, 'warmUpUs')],
  ],
};

const DETECTORS = ['unhandled', 'floating', 'leaks', 'blocked', 'breaks'];

export const detectors = {
  name: 'detectors',
  title: 'the same route with one detector on, server CPU µs a request',
  field: 'us',
  variants: Object.fromEntries(
    ['off', ...DETECTORS].map((name) => [
      name,
      serving('callspan', {
        warmUp: 3000,
        requests: 3000,
        env: name === 'off' ? {} : { CALLSPAN_DIAGNOSE: name },
      }),
    ]),
  ),
  ratios: (of) => DETECTORS.map((name) => [`${name} / off`, of(name) / of('off')]),
};
