import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test, vi } from 'vitest';
import { root, runNode, startNode } from '../harness/app';
import { startCollector } from '../harness/collector';
import { parentOf } from '../harness/spans';

test('the start script prints one tree that crosses both services, and exits', async () => {
  const { scripts } = JSON.parse(readFileSync(join(root, 'package.json'), 'utf8'));
  const { stdout, stderr, code } = await runNode(scripts.start.split(' ').slice(1), {
    env: { COLUMNS: '140' },
  });
  expect(code).toBe(0);
  expect(stdout).toMatch(/tea and mug: 12000 cents\n.*cannot reserve kettle/);
  expect(stderr.match(/ trace \w{8} /g)).toHaveLength(1);
  expect(stderr).toMatch(/POST \/checkout 200 \[storefront\][^]*:item 200 \[inventory\]/);
  expect(stderr).toMatch(/priceOf ×\d+ .*storefront\.cjs:\d+/);
  expect(stderr).toMatch(/askWarehouse .*inventory\.mjs:\d+/);
  expect(stderr.match(/OutOfStock: no kettle left/g)).toHaveLength(1);
  expect(stderr).not.toMatch(/callspan:|cut short/);
});

async function startService(file, env) {
  const service = startNode(['--require', 'callspan/register', `examples/shop/${file}`], {
    env: {
      ...env,
      PORT: '0',
      OTEL_SERVICE_NAME: file.split('.')[0],
      OTEL_BSP_SCHEDULE_DELAY: '100',
    },
  });
  const [url] = await service.waitFor(/http:\S+(?=\n)/);
  return { ...service, url };
}

const STORE = 'storefront:POST /checkout';
const CALL = `${STORE} > checkout > reserve > POST`;
const STOCK = `${CALL} > inventory:POST /reservations/:item`;

/** Each span that an order makes, as its path from the root. */
function expectedPaths(item) {
  return [
    STORE,
    `${STORE} > checkout`,
    `${STORE} > checkout > totalOf`,
    `${STORE} > checkout > totalOf > priceOf`,
    `${STORE} > checkout > reserve`,
    CALL,
    STOCK,
    `${STOCK} > reserveItem`,
    `${STOCK} > reserveItem > checkShelf`,
    ...(item === 'tea' ? [] : [`${STOCK} > reserveItem > askWarehouse`]),
    ...(item.startsWith('gone') ? [] : [`${STORE} > checkout > chargeCard`]),
  ].sort();
}

function pathOf(spans, span) {
  const parent = parentOf(spans, span);
  const service = span.resource['service.name'];
  const name = service === parent?.resource['service.name'] ? span.name : `${service}:${span.name}`;
  return parent ? `${pathOf(spans, parent)} > ${name}` : name;
}

test('200 concurrent requests each get their own trace, with every span under its parent', async () => {
  const collector = await startCollector();
  const inventory = await startService('inventory.mjs', collector.env);
  const storefront = await startService('storefront.cjs', {
    ...collector.env,
    INVENTORY_URL: inventory.url,
  });
  const orders = Array.from({ length: 200 }, (_, i) => ({
    item: ['tea', 'mug', `gone-${i}`][i % 3],
    traceId: (i + 1).toString(16).padStart(32, '0'),
    parentId: (i + 1).toString(16).padStart(16, '0'),
  }));

  await Promise.all(
    orders.map(async ({ item, traceId, parentId }) => {
      const response = await fetch(`${storefront.url}/checkout?items=${item}`, {
        method: 'POST',
        headers: { traceparent: `00-${traceId}-${parentId}-01` },
      });
      await response.arrayBuffer();
      expect(response.status).toBe(item.startsWith('gone') ? 502 : 200);
    }),
  );
  const total = orders.flatMap(({ item }) => expectedPaths(item)).length;
  await vi.waitFor(() => expect(collector.spans.length).toBeGreaterThanOrEqual(total), {
    timeout: 30_000,
  });
  for (const service of [storefront, inventory]) {
    service.child.kill();
    expect((await service.ended).stderr).toBe('');
  }

  expect(collector.spans).toHaveLength(total);
  for (const { item, traceId, parentId } of orders) {
    const spans = collector.spans.filter((span) => span.traceId === traceId);
    const named = (name) => spans.find((span) => span.name === name);
    expect(spans.map((span) => pathOf(spans, span)).sort()).toEqual(expectedPaths(item));
    expect(named('POST /checkout').parentId).toBe(parentId);
    // The right shape is not enough: the spans must also tell of this order, and no other.
    expect(named('POST /checkout').attributes['url.query']).toBe(`items=${item}`);
    expect(named('POST').attributes['url.full']).toBe(`${inventory.url}/reservations/${item}`);
    expect(named('POST /reservations/:item').attributes['url.path']).toBe(`/reservations/${item}`);
    const errors = spans.flatMap(({ events }) =>
      events.map((e) => e.attributes['exception.message']),
    );
    expect(errors.sort()).toEqual(
      item.startsWith('gone') ? [`cannot reserve ${item}`, `no ${item} left`] : [],
    );
  }
});
