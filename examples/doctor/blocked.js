// Hashing a password synchronously holds up every other request.
//   npx callspan doctor examples/doctor/blocked.js
const { pbkdf2Sync } = require('node:crypto');
const http = require('node:http');

function hashPassword(password) {
  return pbkdf2Sync(password, 'salt', 600_000, 32, 'sha512');
}

function logIn(request, response) {
  response.end(hashPassword('correct horse').toString('hex'));
}

const server = http.createServer(logIn).listen(0, '127.0.0.1', () => {
  const url = `http://127.0.0.1:${server.address().port}/login`;
  http.get(url, { agent: false }, (response) => response.resume().on('end', () => server.close()));
});
