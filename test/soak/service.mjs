import { fork } from 'node:child_process';
import { once } from 'node:events';
import { Agent, createServer, request } from 'node:http';
import { setTimeout as sleep } from 'node:timers/promises';
import { exportingTo, startReceiver } from './receiver.mjs';

const ORDER = JSON.stringify({ quantities: [1, 2, 3] });
const DELIVERY_PATIENCE_MS = 30_000;

/** Starts the order service under callspan, with a receiver that ticks off each request's root. */
export async function startService(detail) {
  const awaited = new Set();
  const received = { roots: 0, repeats: 0, spans: 0, bytes: 0 };
  const receiver = await startReceiver((spans, body) => {
    received.spans += spans.length;
    received.bytes += body.length;
    for (const { name, parentSpanId, attributes } of spans) {
      if (name !== 'POST /orders/:id' || parentSpanId?.length) continue;
      const path = attributes.find(({ key }) => key === 'url.path').value.stringValue;
      received[awaited.delete(path) ? 'roots' : 'repeats']++;
    }
  });
  const supplier = createServer({ keepAliveTimeout: 0 }, (_, response) => response.end('plenty'));
  await once(supplier.listen(0, '127.0.0.1'), 'listening');

  const app = fork(new URL('fixtures/app.cjs', import.meta.url), {
    execArgv: ['--expose-gc', '--require', 'callspan/register'],
    cwd: import.meta.dirname,
    env: exportingTo(receiver, {
      CALLSPAN_DETAIL: detail,
      CALLSPAN_EXCLUDE: '**/memory.cjs',
      SUPPLIER_URL: `http://127.0.0.1:${supplier.address().port}`,
    }),
  });
  const kill = () => app.kill('SIGKILL');
  process.once('exit', kill);
  app.on('exit', (code, signal) => {
    if (!app.killed) throw new Error(`The app ended early, with ${signal ?? `code ${code}`}.`);
  });
  const [{ port }] = await once(app, 'message');
  const agent = new Agent({ keepAlive: true, maxSockets: 32 });
  let sent = 0;
  const ask = async (question) => {
    app.send(question);
    return (await once(app, 'message'))[0];
  };

  return {
    receiver,
    received,
    get sent() {
      return sent;
    },
    async order() {
      const id = sent++;
      const path = `/orders/${id}`;
      const headers = { 'content-type': 'application/json' };
      awaited.add(path);
      const call = request({ host: '127.0.0.1', port, path, method: 'POST', headers, agent });
      const [response] = await once(call.end(ORDER), 'response');
      await once(response.resume(), 'end');
      if (response.statusCode !== (id % 20 === 7 ? 500 : 200)) {
        throw new Error(`${path} was answered with ${response.statusCode}.`);
      }
    },
    /** Waits for the root of every request so far. Throws if one is missing, or any span was dropped. */
    async delivered() {
      const deadline = performance.now() + DELIVERY_PATIENCE_MS;
      while (awaited.size > 0 && performance.now() < deadline) await sleep(100);
      const dropped = await ask('dropped');
      if (awaited.size === 0 && dropped === 0) return;
      throw new Error(
        `${awaited.size} of ${sent} roots are missing, and ${dropped} spans were dropped.`,
      );
    },
    memory: () => ask('memory'),
    stop() {
      kill();
      agent.destroy();
      receiver.close();
      supplier.close().closeAllConnections();
    },
  };
}
