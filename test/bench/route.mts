import assert from 'node:assert/strict';
import { once } from 'node:events';
import { Agent, get } from 'node:http';
import { program } from './lab.mts';

const SLICE = 500;

/** CPU of the server for each request. V8 goes on compiling for about the first 15,000. */
export const serving = (
  tracer,
  { warmUp = 15_000, requests = 10_000, connections = 10, env } = {},
) =>
  async function* (lab) {
    const { child, ended } = await lab.start(tracer, [program('route.cjs')], {
      OTEL_BSP_SCHEDULE_DELAY: '2000',
      ...env,
    });
    const [port] = await once(child, 'message');
    const agent = new Agent({ keepAlive: true });
    async function slice() {
      let left = SLICE;
      const client = async () => {
        for (let id; (id = left--) > 0;) {
          const [response] = await once(
            get({ host: '127.0.0.1', port, path: `/orders/${id}`, agent }),
            'response',
          );
          assert.deepEqual(JSON.parse((await response.toArray()).join('')), { id, total: 335 });
        }
      };
      await Promise.all(Array.from({ length: connections }, client));
    }
    // A batch that is still waiting at either reading is at most a twentieth of the spans.
    async function* load(count) {
      for (let sent = 0; sent < count; sent += SLICE) yield await slice();
      child.send(0);
      return (await once(child, 'message'))[0];
    }
    try {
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
      return { us: (after.us - before.us) / requests, rssMiB: after.rssMiB };
    } finally {
      agent.destroy();
      child.kill();
    }
  };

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
    [
      'callspan adds / upstream adds',
      (of('callspan') - of('untraced')) / (of('upstream') - of('untraced')),
      { atMost: 1 / 3 },
    ],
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
