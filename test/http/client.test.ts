import { execFileSync } from 'node:child_process';
import { describe, expect, test } from 'vitest';
import { writeApp } from '../harness/app';
import { spanNamed } from '../harness/spans';
import { outcomeOf, runScenario, traceparentOf } from './scenario';

const echo = `
  const to = await listen(http.createServer((req, res) => res.end(JSON.stringify(req.headersDistinct))));
  const url = 'http://127.0.0.1:' + to.port;`;
const stale = '00-0af7651916cd43dd8448eb211c80319c-b7ad6b7169203331-01';

describe.each([
  ['app.cjs', "const http = require('http'); const { get, request, ClientRequest } = http;"],
  ['app.mjs', "import http, { get, request, ClientRequest } from 'node:http';"],
])('in %s', (file, head) => {
  test('each way to send makes one span and one traceparent, and leaves its input alone', async () => {
    const { spans, clients, servers, printed } = await runScenario(
      `${echo}
      const freeze = Object.freeze;
      const headers = freeze({ TraceParent: '${stale}', tracestate: 'old=1', 'x-own': 'kept' });
      const pairs = freeze([['Host', 'other.test'], ...Object.entries(headers)]);
      const ways = [
        () => http.get(url, freeze({ headers })),
        () => get(new URL(url), { headers, agent: false }),
        () => request(freeze({ ...to, headers })).end(),
        () => new ClientRequest({ ...to, headers }).end(),
        () => get({ ...to, headers: freeze(pairs.flat()) }),
        () => get({ ...to, headers: pairs }),
        () => request({ ...to, method: 'POST', headers: { ...headers, expect: '100-continue' } }).end('x'),
        () => request(to).setHeader('traceparent', ['${stale}', '${stale}']).setHeader('x-own', 'kept').end(),
        () => get({ ...to, headers, createConnection: () => process.getBuiltinModule('net').connect(to) }),
      ];
      await inSpan('caller', async () => {
        for (const way of ways) print(JSON.parse(await bodyOf(way())));
        print(await (await fetch(url, freeze({ headers }))).json());
      });
      print(url);`,
      { file, head },
    );
    const url = printed.pop();
    expect(clients).toHaveLength(10);
    expect(printed.map((sent) => [sent.traceparent, sent.tracestate, sent['x-own']])).toEqual(
      clients.map((span) => [[traceparentOf(span)], undefined, ['kept']]),
    );
    expect(servers.map((span) => span.parentId)).toEqual(clients.map((span) => span.spanId));
    for (const span of clients) {
      expect(span.parentId).toBe(spanNamed(spans, 'caller').spanId);
      expect(span.attributes['url.full']).toBe(`${url}/`);
    }
  });
});

test('http and fetch spans have the stable attributes, with secrets redacted', async () => {
  const { clients, printed } = await runScenario(`${echo}
    await bodyOf(http.get(url.replace('//', '//me:secret@') + '/a?sig=secret&b=1'));
    await (await fetch(url + '/a?sig=secret&b=1#part')).text();
    print(to.port);`);
  const [port] = printed;
  expect(clients.map((span) => span.attributes)).toEqual(
    ['REDACTED:REDACTED@', ''].map((credentials) => ({
      'http.request.method': 'GET',
      'http.response.status_code': 200,
      'url.full': `http://${credentials}127.0.0.1:${port}/a?sig=REDACTED&b=1`,
      'server.address': '127.0.0.1',
      'server.port': port,
      'network.peer.address': '127.0.0.1',
      'network.peer.port': port,
      'network.protocol.version': '1.1',
    })),
  );
});

test('https is traced on both sides', async () => {
  const folder = writeApp({});
  const command =
    'req -x509 -newkey rsa:2048 -nodes -keyout key.pem -out cert.pem -subj /CN=test -addext subjectAltName=IP:127.0.0.1';
  execFileSync('openssl', command.split(' '), { cwd: folder, stdio: 'pipe' });
  const { clients, servers } = await runScenario(
    `const [key, cert] = ['key', 'cert'].map((name) => readFileSync(process.env.FOLDER + '/' + name + '.pem'));
    const to = await listen(createServer({ key, cert }, (req, res) => res.end()));
    await bodyOf(get(to));
    await (await fetch('https://127.0.0.1:' + to.port)).text();`,
    {
      file: 'app.mjs',
      head: "import { createServer, get } from 'node:https'; import { readFileSync } from 'node:fs';",
      env: { FOLDER: folder, NODE_EXTRA_CA_CERTS: `${folder}/cert.pem` },
    },
  );
  expect(servers.map((span) => span.attributes['url.scheme'])).toEqual(['https', 'https']);
  expect(servers.map((span) => span.parentId)).toEqual(clients.map((span) => span.spanId));
  for (const span of clients)
    expect(span.attributes['url.full']).toMatch(/^https:\/\/127.0.0.1:\d+\/$/);
});

test("tracestate and baggage pass through a service, and the app's own baggage wins", async () => {
  const { printed } = await runScenario(`${echo}
    const front = await listen(http.createServer(async (req, res) => {
      print(JSON.parse(await bodyOf(http.get({ ...to, headers: { Baggage: 'user=own,x=1' } }))));
      print(await (await fetch(url)).json());
      res.end();
    }));
    await send(front, 'GET /', 'traceparent: ${stale}', 'tracestate: a=1', 'baggage: user=a%20b,tier=gold');`);
  expect(printed).toMatchObject([
    { tracestate: ['a=1'], baggage: ['user=own,x=1,tier=gold'] },
    { tracestate: ['a=1'], baggage: ['user=a%20b,tier=gold'] },
  ]);
});

test("callbacks run in their caller's context when they queue for one socket", async () => {
  const { spans, clients, printed } = await runScenario(`${echo}
    const agent = new http.Agent({ keepAlive: true, maxSockets: 1 });
    for (const name of ['a', 'b', 'c']) {
      inSpan(name, () => new Promise((resolve) => {
        const note = () => print([name, activeId()]);
        http.get({ ...to, agent }, (response) => {
          note();
          response.once('data', note).on('end', note).on('end', resolve);
        }).on('socket', note);
      }));
    }`);
  expect(printed).toHaveLength(12);
  expect(printed).toEqual(printed.map(([name]) => [name, spanNamed(spans, name).spanId]));
  expect(clients.map((span) => span.parentId)).toEqual(
    ['a', 'b', 'c'].map((name) => spanNamed(spans, name).spanId),
  );
});

const troubled = `
  const server = http.createServer((req, res) => {
    if (req.url === '/hang') return server.emit('hanging');
    if (req.url === '/half') return void res.write('half');
    if (req.url === '/cut') return void res.write('half', () => req.socket.end());
    res.writeHead(Number(req.url.slice(1))).end('body');
  });
  const to = await listen(server);
  const gone = http.createServer();
  const closed = await listen(gone);
  await new Promise((resolve) => gone.close(resolve));
  const stop = new AbortController();
  const stopWhenHanging = () => once(server, 'hanging').then(() => stop.abort());`;

test('an http span fails on 4xx, 5xx, transport errors and timeouts, but not when cancelled', async () => {
  const { clients } = await runScenario(`${troubled}
    const get = (path, options, onResponse = (response) => response.resume()) =>
      http.get({ ...to, path, agent: false, ...options }, onResponse).on('error', () => {});
    const closing = (request) => new Promise((resolve) => request.on('close', resolve));
    await closing(get('/404'));
    await closing(get('/500'));
    await closing(get('/', closed));
    await closing(get('/cut'));
    stopWhenHanging();
    await closing(get('/hang', { signal: stop.signal }));
    await closing(get('/hang').destroy());
    await closing(get('/half', {}, (response) => response.destroy()));
    await closing(get('/hang', { signal: AbortSignal.timeout(20) }));
    await closing(get('/hang', { timeout: 20 }).on('timeout', function () { this.destroy(); }));
    try { get('/', { port: 70000 }); } catch {}`);
  expect(clients.map(outcomeOf)).toEqual([
    [404, '404'],
    [500, '500'],
    [undefined, 'ECONNREFUSED'],
    [200, 'ECONNRESET'],
    [undefined, undefined],
    [undefined, undefined],
    [200, undefined],
    [undefined, 'TimeoutError'],
    [undefined, 'timeout'],
    [undefined, 'ERR_SOCKET_BAD_PORT'],
  ]);
});

test('a fetch span follows the same rules', async () => {
  const { clients } = await runScenario(`${troubled}
    const get = (path, options, { port } = to) =>
      fetch('http://127.0.0.1:' + port + path, options).then((response) => response.text()).catch(() => {});
    await get('/404');
    await get('/', {}, closed);
    await get('/cut');
    stopWhenHanging();
    await get('/hang', { signal: stop.signal });
    await get('/hang', { signal: AbortSignal.timeout(500) });
    server.closeAllConnections();`);
  expect(clients.map(outcomeOf)).toEqual([
    [404, '404'],
    [undefined, 'ECONNREFUSED'],
    [200, 'UND_ERR_SOCKET'],
    [undefined, undefined],
    [undefined, 'TimeoutError'],
  ]);
});

test('a response that nobody reads still ends its span', async () => {
  const { spans } = await runScenario(`${echo}
    const [response] = await once(http.get(to), 'response');
    while (!response.complete) await new Promise(setImmediate);
    await inSpan('afterwards', () => response.destroy());`);
  expect(spans.map((span) => span.kind)).toEqual(['server', 'client', 'internal']);
});

test('upgrade and CONNECT have spans that end with the handshake', async () => {
  const { clients, servers, printed } = await runScenario(
    `
    const server = http.createServer();
    const answer = (head) => (req, socket) => { print(activeId()); socket.end('HTTP/1.1 ' + head + '\\r\\n\\r\\n').resume(); };
    server.on('upgrade', answer('101 Go\\r\\nConnection: Upgrade\\r\\nUpgrade: websocket'));
    server.on('connect', answer('200 OK'));
    const to = await listen(server);
    const upgrade = () => http.get({ ...to, headers: { connection: 'upgrade', upgrade: 'websocket' } });
    (await once(upgrade(), 'upgrade'))[1].destroy();
    await once(upgrade(), 'close');
    (await once(http.request({ ...to, method: 'CONNECT', path: 'inner.test:443' }).end(), 'connect'))[1].destroy();
    await once(new WebSocket('ws://127.0.0.1:' + to.port), 'error');`,
    {
      flags: [
        ...(globalThis.WebSocket ? [] : ['--experimental-websocket', '--no-warnings']),
        '--require',
        'callspan/register',
      ],
    },
  );
  expect(clients.map(outcomeOf)).toEqual([101, 101, 200, 101].map((status) => [status, undefined]));
  expect(servers.map((span) => span.spanId)).toEqual(printed);
  expect(servers.map((span) => span.parentId)).toEqual(clients.map((span) => span.spanId));
});

test('a request that nock answers is traced, and nock still matches it', async () => {
  const { clients, printed } = await runScenario(`
    const nock = require('nock');
    nock('http://127.0.0.1:9').get('/a').reply(201, 'mocked');
    print(await bodyOf(http.get('http://127.0.0.1:9/a')));
    nock.restore();`);
  expect(printed).toEqual(['mocked']);
  expect(clients.map(outcomeOf)).toEqual([[201, undefined]]);
});
