// The hash is worked out in the thread pool, and other requests go on meanwhile.
//   npx callspan doctor examples/doctor/blocked.fixed.js
const { pbkdf2 } = require('node:crypto');
const http = require('node:http');
const { promisify } = require('node:util');

function hashPassword(password) {
  return promisify(pbkdf2)(password, 'salt', 600_000, 32, 'sha512');
}

async function logIn(request, response) {
  response.end((await hashPassword('correct horse')).toString('hex'));
}

const server = http.createServer(logIn).listen(0, '127.0.0.1', () => {
  const url = `http://127.0.0.1:${server.address().port}/login`;
  http.get(url, { agent: false }, (response) => response.resume().on('end', () => server.close()));
});
