// Node's own client takes as long over a request as the server does. A quick server would then sleep
// between requests and a slow one would wake the client, and each would be charged for that.
import assert from 'node:assert/strict';
import { connect } from 'node:net';

const HEAD = /^HTTP\/1\.1 (\d+) [^]*?\r\ncontent-length: (\d+)[^]*?\r\n\r\n/i;

/** A connection to a server on loopback, for one request at a time, whose reply has a length. */
export function openConnection(port) {
  const socket = connect(port, '127.0.0.1').setNoDelay().setEncoding('latin1');
  let received = '';
  let waiting;
  let failure;
  socket.on('data', (text) => {
    const [head, status, length] = HEAD.exec((received += text)) ?? [];
    if (!head || received.length < head.length + Number(length)) return;
    waiting.resolve({ status, body: received.slice(head.length) });
    received = '';
  });
  socket.on('error', (error) => (failure = error));
  socket.on('close', () => waiting?.reject(failure ?? new Error('the server hung up')));
  return {
    async get(path) {
      assert.ok(!socket.destroyed, failure);
      socket.write(`GET ${path} HTTP/1.1\r\nHost: 127.0.0.1:${port}\r\n\r\n`);
      const { status, body } = await new Promise((resolve, reject) => {
        waiting = { resolve, reject };
      });
      assert.equal(status, '200');
      return body;
    },
    close: () => socket.destroy(),
  };
}
