// The inventory has tea on the shelf. Mugs come from a slow warehouse, and kettles are sold out.
import { setTimeout as sleep } from 'node:timers/promises';
import express from 'express';

const SHELF = new Set(['tea']);
const WAREHOUSE = new Set(['mug']);

class OutOfStock extends Error {
  name = 'OutOfStock';
}

async function checkShelf(item) {
  await sleep(5);
  return SHELF.has(item);
}

async function askWarehouse(item) {
  if (!WAREHOUSE.has(item)) throw new OutOfStock(`no ${item} left`);
  await sleep(150);
  return 'warehouse';
}

async function reserveItem(request, response) {
  const { item } = request.params;
  const from = (await checkShelf(item)) ? 'shelf' : await askWarehouse(item);
  response.json({ item, from });
}

const app = express();
app.post('/reservations/:item', reserveItem);
app.use((error, _request, response, _next) =>
  response.status(error instanceof OutOfStock ? 409 : 500).json({ error: error.message }),
);

const server = app.listen(Number(process.env.PORT ?? 3001), '127.0.0.1', (error) => {
  if (error) throw error;
  console.log(`inventory listens on http://127.0.0.1:${server.address().port}`);
});
process.once('SIGTERM', () => server.close());
