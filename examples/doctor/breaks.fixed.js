// npx callspan doctor --only breaks examples/doctor/breaks.fixed.js
// bind() keeps each order in its own context while it waits for the connection.
const http = require('node:http');
const { bind } = require('callspan');
const Pool = require('../pool/pool.cjs');

const pool = new Pool([{ name: 'the only connection' }]);
let bothArrived;
const busy = new Promise((resolve) => (bothArrived = resolve));

async function query(connection, res) {
  await busy;
  res.end('ok');
  pool.release(connection);
}

function loadOrder(req, res) {
  pool.acquire(bind((connection) => void query(connection, res)));
  if (req.url === '/orders/2') bothArrived();
}

const server = http.createServer(loadOrder).listen(0, '127.0.0.1', () => {
  const order = (id, done) => {
    const to = { host: '127.0.0.1', port: server.address().port, agent: false };
    http.get({ ...to, path: `/orders/${id}` }, (res) => res.resume().on('end', done));
  };
  order(1, () => {});
  server.once('request', () => order(2, () => server.close()));
});
