// The long runs that `npm test` leaves out. docs/fleet.md has their method and results.
import { soakHeap } from './heap.mjs';
import { soakOutage } from './outage.mjs';
import { printVolume } from './volume.mjs';

const LIMIT_MINUTES = 30;
const RUNS = new Map([
  ['full', () => soakHeap('full')],
  ['lean', () => soakHeap('lean')],
  ['outage', soakOutage],
  ['volume', printVolume],
]);

function fail(message) {
  console.error(`soak failed: ${message}`);
  process.exit(1);
}

// Leaving through `exit` takes the child processes along.
for (const signal of ['SIGINT', 'SIGTERM']) process.on(signal, () => fail(`stopped by ${signal}.`));

const names = process.argv.length > 2 ? process.argv.slice(2) : ['full'];
const unknown = names.find((name) => !RUNS.has(name));
if (unknown !== undefined)
  fail(`no run is named "${unknown}". Use ${[...RUNS.keys()].join(', ')}.`);

console.log(`Node ${process.versions.node}`);
for (const name of names) {
  const late = () => fail(`${name} did not end within ${LIMIT_MINUTES} minutes.`);
  const limit = setTimeout(late, LIMIT_MINUTES * 60_000);
  await RUNS.get(name)().catch((error) => fail(error.message));
  clearTimeout(limit);
}
