import { startService } from './service.mjs';

const READINGS = [20_000, 200_000];
const CONNECTIONS = 32;
// 1 MB is under 6 bytes a request, less than one pointer.
const PARTS = [
  { key: 'data', name: 'heap data', toleranceBytes: 1e6 },
  { key: 'code', name: 'compiled code', toleranceBytes: 3e6 },
  { key: 'threads', name: 'other threads', toleranceBytes: 1e6 },
  { key: 'external', name: 'buffers', toleranceBytes: 1e6 },
];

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
    const parts = PARTS.map(({ key, name }) => `${name} ${megabytes(memory[key])}`);
    console.log(
      `${detail}, ${requests} requests: ${roots} roots in ${spans} spans; ` +
        `${parts.join(', ')}, resident ${megabytes(memory.rss)}`,
    );
  }
  service.stop();
  const leaks = PARTS.flatMap(({ key, name, toleranceBytes }) => {
    const growth = readings[1][key] - readings[0][key];
    const each = Math.round(growth / (READINGS[1] - READINGS[0]));
    return growth > toleranceBytes
      ? `${name} grew by ${megabytes(growth)} (${each} bytes a request)`
      : [];
  });
  if (leaks.length > 0) throw new Error(`${leaks.join('; ')}.`);
}
