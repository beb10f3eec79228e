import assert from 'node:assert/strict';
import { once } from 'node:events';
import { Agent, get } from 'node:http';
import { program } from './lab.mts';

/** CPU of the server for each request, after as many requests to warm it up. */
export const serving =
  (tracer, { requests = 5000, connections = 10, env } = {}) =>
  async (lab) => {
    const { child, ended } = lab.start(tracer, [program('route.cjs')], env);
    const [port] = await once(child, 'message');
    const agent = new Agent({ keepAlive: true });
    async function load() {
      let left = requests;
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
      child.send(tracer === 'none' ? 0 : 1000);
      return (await once(child, 'message'))[0];
    }
    try {
      const [before, after] = [await load(), await load()];
      child.disconnect();
      const { spans } = await ended;
      assert.equal(spans['GET /orders/:id']?.count, tracer === 'none' ? undefined : 2 * requests);
      return { us: (after.us - before.us) / requests, rssMiB: after.rssMiB };
    } finally {
      agent.destroy();
      child.kill();
    }
  };

export const route = {
  name: 'route',
  title: 'express route with 30 calls, server CPU µs a request',
  field: 'us',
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
        requests: 1500,
        env: name === 'off' ? {} : { CALLSPAN_DIAGNOSE: name },
      }),
    ]),
  ),
  ratios: (of) => DETECTORS.map((name) => [`${name} / off`, of(name) / of('off')]),
};
