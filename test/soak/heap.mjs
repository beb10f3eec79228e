import { startService } from './service.mjs';

const READINGS = [20_000, 200_000];
const CONNECTIONS = 32;
// Room for compiled code and caches. It is under 6 bytes a request, less than one pointer.
const TOLERANCE_BYTES = 1e6;
const PARTS = { heap: 'heap', threads: 'other threads', external: 'buffers' };

const megabytes = (bytes) => `${(bytes / 1e6).toFixed(2)} MB`;

/** Throws unless memory after GC is the same at both readings, with every root span received. */
export async function soakHeap(detail) {
  const service = await startService(detail);
  const readings = [];
  for (const requests of READINGS) {
    const customers = Array.from({ length: CONNECTIONS }, async () => {
      while (service.sent < requests) await service.order();
    });
    await Promise.all(customers);
    await service.delivered();
    const memory = await service.memory();
    readings.push(memory);
    const { roots, spans } = service.received;
    const parts = Object.entries(PARTS).map(([key, name]) => `${name} ${megabytes(memory[key])}`);
    console.log(
      `${detail}, ${requests} requests: ${roots} roots in ${spans} spans; ` +
        `${parts.join(', ')}, resident ${megabytes(memory.rss)}`,
    );
  }
  service.stop();
  const leaks = Object.entries(PARTS).flatMap(([key, name]) => {
    const growth = readings[1][key] - readings[0][key];
    const each = Math.round(growth / (READINGS[1] - READINGS[0]));
    return growth > TOLERANCE_BYTES
      ? `${name} grew by ${megabytes(growth)} (${each} bytes a request)`
      : [];
  });
  if (leaks.length > 0) throw new Error(`${leaks.join('; ')}.`);
}
