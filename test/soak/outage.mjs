import { setTimeout as sleep } from 'node:timers/promises';
import { startService } from './service.mjs';

const REQUESTS_PER_SECOND = 200;
const OUTAGE_SECONDS = 30;
const MARGIN_SECONDS = 5;

/** Sends at a steady rate however slowly the answers come. */
async function load(service, seconds) {
  const start = performance.now();
  const orders = [];
  for (let index = 0; index < seconds * REQUESTS_PER_SECOND; index++) {
    const early = start + (index * 1000) / REQUESTS_PER_SECOND - performance.now();
    if (early > 0) await sleep(early);
    orders.push(service.order());
  }
  await Promise.all(orders);
}

/** Throws unless the spans of every request arrive, though the collector's port closes for a while. */
export async function soakOutage() {
  const service = await startService('lean');
  const { receiver, received } = service;
  await load(service, MARGIN_SECONDS);
  receiver.close();
  const closedAt = performance.now();
  await load(service, OUTAGE_SECONDS);
  const seconds = (performance.now() - closedAt) / 1000;
  const waiting = service.sent - received.roots;
  receiver.reopen();
  await load(service, MARGIN_SECONDS);
  await service.delivered();
  service.stop();
  console.log(
    `outage of ${seconds.toFixed(1)} s, ${waiting} requests waiting at its end: ` +
      `${received.roots} of ${service.sent} roots, ${received.repeats} of them twice, ` +
      `in ${received.spans} spans and ${(received.bytes / 1e6).toFixed(1)} MB`,
  );
}
