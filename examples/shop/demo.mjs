// Starts both services on free ports, visits the shop as a customer, and stops them.
import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { createInterface } from 'node:readline';
import { fileURLToPath } from 'node:url';

async function order(url, items) {
  const response = await fetch(`${url}/checkout?items=${items}`, { method: 'POST' });
  const { payment, error } = await response.json();
  console.log(
    `order of ${[...new Set(items)].join(' and ')}: ${error ?? `${payment.cents} cents`}`,
  );
}

async function visitShop(url) {
  await order(url, [...Array(24).fill('tea'), 'mug']);
  await order(url, ['kettle']);
}

const services = [];
process.on('exit', () => services.forEach((service) => service.kill()));
for (const signal of ['SIGINT', 'SIGTERM']) process.on(signal, () => process.exit(1));

const urls = {};
for (const file of ['inventory.mjs', 'storefront.cjs']) {
  const [name] = file.split('.');
  const service = spawn(process.execPath, [fileURLToPath(new URL(file, import.meta.url))], {
    env: { ...process.env, PORT: '0', INVENTORY_URL: urls.inventory, OTEL_SERVICE_NAME: name },
    stdio: ['ignore', 'pipe', 'inherit'],
  });
  services.push(service);
  for await (const line of createInterface(service.stdout)) {
    console.log(line);
    urls[name] = /http:\S+/.exec(line)?.[0];
    if (urls[name]) break;
  }
  if (!urls[name]) throw new Error(`${file} ended before it was listening`);
}

await visitShop(urls.storefront);
await Promise.all(services.map((service) => service.kill() && once(service, 'exit')));
