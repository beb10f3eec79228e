import { expect, test } from 'vitest';
import { outcomeOf, runScenario } from './scenario';

const traceId = '0af7651916cd43dd8448eb211c80319c';
const parentId = 'b7ad6b7169203331';
const ok = 'const to = await listen(http.createServer((req, res) => res.end()));';

test('a server span has the stable attributes, with signatures redacted', async () => {
  const { servers } = await runScenario(`${ok}
    await send(to, 'GET /a/b?sig=secret&Sig=kept&xsig=kept&X-Amz-Signature=secret', 'User-Agent: probe');
    await send(to, 'GET http://user:secret@[::1]/whole?a=1');`);
  expect(servers[0]).toMatchObject({ name: 'GET', scope: 'callspan/http', failed: false });
  expect(servers[0].attributes).toEqual({
    'http.request.method': 'GET',
    'http.response.status_code': 200,
    'url.scheme': 'http',
    'url.path': '/a/b',
    'url.query': 'sig=REDACTED&Sig=kept&xsig=kept&X-Amz-Signature=REDACTED',
    'server.address': 'shop.test',
    'server.port': 8080,
    'client.address': '127.0.0.1',
    'network.peer.address': '127.0.0.1',
    'network.peer.port': expect.any(Number),
    'network.protocol.version': '1.1',
    'user_agent.original': 'probe',
  });
  expect(servers[1].attributes).toMatchObject({ 'url.path': '/whole', 'server.address': '::1' });
  expect(JSON.stringify(servers)).not.toContain('secret');
});

test('the limits on attributes hold for a server span', async () => {
  const attributesUnder = async (env) =>
    (await runScenario(`${ok} await send(to, 'GET /a/long/path');`, { env })).servers[0].attributes;
  expect(await attributesUnder({ OTEL_ATTRIBUTE_VALUE_LENGTH_LIMIT: '7' })).toMatchObject({
    'url.path': '/a/long',
    'server.port': 8080,
  });
  // It starts with nine, and its status is the tenth.
  for (const limit of [3, 9, 10]) {
    const attributes = await attributesUnder({ OTEL_ATTRIBUTE_COUNT_LIMIT: String(limit) });
    expect(Object.keys(attributes)).toHaveLength(limit);
    expect(attributes['http.request.method']).toBe('GET');
  }
});

test.each([
  ['', ['GET', 'HTTP'], [undefined, 'PURGE']],
  ['PURGE, POST', ['HTTP', 'PURGE'], ['GET', undefined]],
])('with known methods "%s", the others are _OTHER', async (list, names, originals) => {
  const { servers } = await runScenario(
    `${ok} await send(to, 'GET /'); await send(to, 'PURGE /');`,
    {
      env: { OTEL_INSTRUMENTATION_HTTP_KNOWN_METHODS: list },
    },
  );
  expect(servers.map((span) => span.name)).toEqual(names);
  expect(servers.map((span) => span.attributes['http.request.method_original'])).toEqual(originals);
  expect(servers[names.indexOf('HTTP')].attributes['http.request.method']).toBe('_OTHER');
});

test('only a 5xx or a broken connection fails a server span', async () => {
  const { servers } = await runScenario(`
    const to = await listen(http.createServer((req, res) => {
      if (req.url === '/destroy') return res.destroy(new RangeError('no'));
      res.writeHead(Number(req.url.slice(1))).end();
    }));
    for (const path of ['/302', '/404', '/503', '/destroy']) await send(to, 'GET ' + path);
    await send(to, 'GET /200', 'Expect: the-impossible');`);
  expect(servers.map(outcomeOf)).toEqual([
    [302, undefined],
    [404, undefined],
    [503, '503'],
    [undefined, 'RangeError'],
    [417, undefined],
  ]);
});

test('a client that hangs up ends the spans of all its pipelined requests', async () => {
  const { servers } = await runScenario(`
    const to = await listen(http.createServer((req) => req.url === '/2' && socket.destroy()));
    const socket = require('node:net').connect(to);
    socket.write('GET /1 HTTP/1.1\\r\\nHost: a\\r\\n\\r\\nGET /2 HTTP/1.1\\r\\nHost: a\\r\\n\\r\\n');`);
  expect(servers.map(outcomeOf)).toEqual([
    [undefined, 'aborted'],
    [undefined, 'aborted'],
  ]);
});

test('a valid traceparent is joined with its tracestate, and any other restarts the trace', async () => {
  const parent = `traceparent: 00-${traceId}-${parentId}-01`;
  const future = `traceparent: cc-${traceId}-${parentId}-01-more`;
  const cases = [
    [parent, 'tracestate: a=1 ', 'tracestate: \tb=2'],
    [future],
    [parent, parent, 'tracestate: a=1'],
    [future, future],
    [`${parent}-more`],
    [parent.replace('00-', 'ff-')],
  ];
  const { servers } = await runScenario(`${ok}
    for (const headers of ${JSON.stringify(cases)}) await send(to, 'GET /', ...headers);`);
  expect(servers.map((span) => [span.traceId === traceId, span.parentId, span.traceState])).toEqual(
    [
      [true, parentId, 'a=1,b=2'],
      [true, parentId, undefined],
      ...cases.slice(2).map(() => [false, undefined, undefined]),
    ],
  );
});

test('requests on one socket join neither the start-up trace nor each other', async () => {
  const { servers } = await runScenario(`
    const server = http.createServer((req, res) => res.end());
    const socket = require('node:net').connect(await inSpan('start-up', () => listen(server)));
    for (let i = 0; i < 3; i++) {
      socket.write('GET / HTTP/1.1\\r\\nHost: a\\r\\n\\r\\n');
      await once(socket, 'data');
    }
    socket.end();`);
  expect(servers.map((span) => span.parentId)).toEqual([undefined, undefined, undefined]);
});

test('an idle keep-alive socket does not hold the context of its last request', async () => {
  const { printed } = await runScenario(
    `let held;
    const server = http.createServer({ keepAliveTimeout: 60_000 }, (req, res) => {
      held = new WeakRef(api.context.active());
      res.sendDate = false; // Node caches the date on a timer of its own.
      res.end();
    });
    const socket = require('node:net').connect(await listen(server));
    socket.write('GET / HTTP/1.1\\r\\nHost: a\\r\\n\\r\\n');
    await once(socket, 'data');
    for (let i = 0; i < 3; i++) { await new Promise((resolve) => setTimeout(resolve, 10)); gc(); }
    print(held.deref() === undefined);
    socket.destroy();`,
    // Unsampled, so that no export is under way.
    {
      flags: ['--expose-gc', '--require', 'callspan/register'],
      env: { OTEL_TRACES_SAMPLER: 'always_off' },
    },
  );
  expect(printed).toEqual([true]);
});

test('listeners on overlapping requests and responses run in their own context', async () => {
  const { servers, printed } = await runScenario(`
    const express = require('express');
    const app = express();
    app.use((req, res, next) => {
      const note = (event) => () => print([req.path, event, activeId()]);
      req.once('data', note('data')).on('end', note('end'));
      res.on('finish', note('finish')).on('close', note('close'));
      next();
    });
    const waiting = [];
    app.use(express.json(), (req, res) => {
      print([req.path, 'handler', activeId()]);
      // The last request answers them all.
      if (waiting.push(res) === 5) for (const each of waiting) each.end();
    });
    const to = await listen(http.createServer(app));
    for (let i = 0; i < 5; i++) {
      const request = http.request({ ...to, method: 'POST', path: '/' + i, headers: { 'content-type': 'application/json' } });
      request.write('{"a":');
      setTimeout(() => request.end('1}'), 20);
    }`);
  expect(printed).toHaveLength(25);
  const idOf = (path) => servers.find((span) => span.attributes['url.path'] === path).spanId;
  expect(printed).toEqual(printed.map(([path, event]) => [path, event, idOf(path)]));
});

test('checkContinue that passes the request on makes one span', async () => {
  const { servers, printed } = await runScenario(`
    const server = http.createServer((req, res) => res.end(void print(activeId())));
    server.on('checkContinue', (req, res) => setImmediate(() => server.emit('request', req, res)));
    await send(await listen(server), 'POST /', 'Expect: 100-continue');`);
  expect(servers.map((span) => span.spanId)).toEqual(printed);
  expect(servers).toHaveLength(1);
});
