// npx callspan run examples/pool/app.cjs          all three queries land in the first order's trace
// npx callspan run examples/pool/app.cjs fixed    each lands in its own
const { setTimeout: sleep } = require('node:timers/promises');
const { bindPool } = require('callspan');
const Pool = require('./pool.cjs');

const pool = new Pool([{ name: 'the only connection' }]);

// The fix.
if (process.argv.includes('fixed')) bindPool(pool, { waitSpan: 'wait for a connection' });

async function query(connection) {
  await sleep(20);
  pool.release(connection);
}

async function loadOrder() {
  await new Promise((resolve) => pool.acquire((connection) => resolve(query(connection))));
}

for (let order = 0; order < 3; order++) void loadOrder();
