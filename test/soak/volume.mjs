import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { join } from 'node:path';
import { createInterface } from 'node:readline';
import { gzipSync } from 'node:zlib';
import { exportingTo, startReceiver } from './receiver.mjs';

const SHOP = join(import.meta.dirname, '../../examples/shop');
const REQUESTS = 200;
const ORDERS = {
  '24 teas and a mug': [...Array(24).fill('tea'), 'mug'],
  'a sold-out kettle': ['kettle'],
};

async function startShopService(file, env) {
  const child = spawn(process.execPath, ['--require', 'callspan/register', file], {
    cwd: SHOP,
    env: { ...env, PORT: '0', OTEL_SERVICE_NAME: file.split('.')[0] },
    stdio: ['ignore', 'pipe', 'inherit'],
  });
  process.once('exit', () => child.kill('SIGKILL'));
  const [line] = await once(createInterface(child.stdout), 'line');
  return { url: /http:\S+/.exec(line)[0], stop: () => child.kill() && once(child, 'exit') };
}

async function measure(detail, items) {
  const total = { spans: 0, bytes: 0, gzipped: 0 };
  const receiver = await startReceiver((spans, body) => {
    total.spans += spans.length;
    total.bytes += body.length;
    total.gzipped += gzipSync(body).length;
  });
  const env = exportingTo(receiver, { CALLSPAN_DETAIL: detail, CALLSPAN_EXIT_TIMEOUT_MS: '30000' });
  const inventory = await startShopService('inventory.mjs', env);
  const storefront = await startShopService('storefront.cjs', {
    ...env,
    INVENTORY_URL: inventory.url,
  });
  let sent = 0;
  const customers = Array.from({ length: 4 }, async () => {
    while (sent++ < REQUESTS) {
      await (await fetch(`${storefront.url}/checkout?items=${items}`, { method: 'POST' })).text();
    }
  });
  await Promise.all(customers);
  await storefront.stop();
  await inventory.stop();
  receiver.close();
  return total;
}

/** Prints what one order at the example shop exports, from both of its services together. */
export async function printVolume() {
  for (const [order, items] of Object.entries(ORDERS)) {
    for (const detail of ['full', 'lean']) {
      const { spans, bytes, gzipped } = await measure(detail, items);
      const each = (amount) => (amount / REQUESTS).toFixed(1);
      console.log(
        `${detail}, ${order}: ${each(spans)} spans, ${each(bytes / 1000)} kB, ` +
          `${each(gzipped / 1000)} kB gzipped`,
      );
    }
  }
}
