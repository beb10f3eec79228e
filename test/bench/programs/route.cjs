// An express JSON route that makes 30 calls of the app's own, 10 of them async.
const express = require('express');
const { cpu, pause } = require('./measure.cjs');

function price(item) {
  return item * 7 + 3;
}

function tax(cents) {
  return Math.round(cents * 0.2);
}

async function line(item) {
  await null;
  const cents = price(item);
  return { item, cents, tax: tax(cents) };
}

function total(lines) {
  return lines.reduce((sum, { cents, tax }) => sum + cents + tax, 0);
}

function idOf(request) {
  return Number(request.params.id);
}

async function order(request, response) {
  const id = idOf(request);
  const lines = [];
  for (let item = 0; item < 9; item++) lines.push(await line(item));
  response.json({ id, total: total(lines) });
}

const app = express().get('/orders/:id', order);
const server = app.listen(0, '127.0.0.1', () => process.send(server.address().port));
server.keepAliveTimeout = 0;
process.on(
  'message',
  /* @notrace */ async (drainMs) => {
    await pause(drainMs);
    process.send({ us: cpu(), rssMiB: process.memoryUsage.rss() / 2 ** 20 });
  },
);
process.on('disconnect', () => server.close().closeAllConnections());
