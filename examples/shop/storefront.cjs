// The storefront prices a cart, has the inventory service reserve it, and takes the payment.
const { setTimeout: sleep } = require('node:timers/promises');
const express = require('express');

const inventoryUrl = process.env.INVENTORY_URL ?? 'http://127.0.0.1:3001';
const PRICES_IN_CENTS = { tea: 450, mug: 1200, kettle: 3900 };

class OrderError extends Error {
  name = 'OrderError';
}

function priceOf(item) {
  return PRICES_IN_CENTS[item] ?? 0;
}

function totalOf(items) {
  let total = 0;
  for (const item of items) total += priceOf(item);
  return total;
}

async function reserve(item) {
  const url = `${inventoryUrl}/reservations/${encodeURIComponent(item)}`;
  const response = await fetch(url, { method: 'POST' });
  const body = await response.json();
  if (response.ok) return body;
  throw new OrderError(`cannot reserve ${item}`, { cause: new Error(body.error) });
}

async function chargeCard(cents) {
  await sleep(20);
  return { cents };
}

async function checkout(request, response) {
  const items = String(request.query.items ?? 'tea').split(',');
  const total = totalOf(items);
  const reservations = await Promise.all([...new Set(items)].map(reserve));
  response.json({ reservations, payment: await chargeCard(total) });
}

const app = express();
app.post('/checkout', checkout);
app.use((error, _request, response, _next) => response.status(502).json({ error: error.message }));

const server = app.listen(Number(process.env.PORT ?? 3000), '127.0.0.1', (error) => {
  if (error) throw error;
  console.log(`storefront listens on http://127.0.0.1:${server.address().port}`);
});
process.once('SIGTERM', () => server.close());
