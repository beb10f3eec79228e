// npx callspan doctor --only breaks --html breaks.html examples/doctor/breaks.js
// The second order waits for the connection, and is then served in the first order's context.
const http = require('node:http');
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
  pool.acquire((connection) => void query(connection, res));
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
