import { expect, test } from 'vitest';
import { root, runNode, writeApp } from '../harness/app';
import { runScenario } from './scenario';

const library = `require(${JSON.stringify(`${root}dist/lib/http.js`)})`;
const echo = `
  const to = await listen(http.createServer(async (req, res) => {
    if (req.url === '/health') await bodyOf(http.get({ ...to, path: '/inner' }));
    res.end(String(Boolean(req.headers.traceparent)));
  }));
  const url = 'http://127.0.0.1:' + to.port;`;
const pathsOf = (spans) => spans.map((span) => span.attributes['url.path']);

test('an app without HTTP loads none of it', async () => {
  const { stdout } = await runNode([
    '-p',
    `${library}.enableHttp(), new (require('node:events'))(), process.moduleLoadList.join()`,
  ]);
  expect(stdout).toContain('NativeModule diagnostics_channel');
  expect(stdout).not.toMatch(/NativeModule (https?|tls|_http_\w+|\S*undici)\b/);
});

test('switching off stops spans, and switching on again does not double them', async () => {
  const { servers, clients } = await runScenario(`${echo}
    const both = async (path) => { await bodyOf(http.get(url + path)); await (await fetch(url + path)).text(); };
    await both('/first');
    ${library}.enableHttp()();
    await both('/off');
    ${library}.enableHttp();
    await both('/again');`);
  expect(pathsOf(servers)).toEqual(['/first', '/first', '/again', '/again']);
  expect(clients).toHaveLength(4);
});

test('an ignored or suppressed request has no span and no header', async () => {
  const { servers, clients, printed } = await runScenario(`${echo}
    ${library}.enableHttp({
      ignoreIncomingRequestHook: (req) => req.url !== '/inner' && req.url !== '/last',
      ignoreOutgoingRequestHook: ({ hostname, port, path }) =>
        hostname === to.host && port === to.port && path === '/quiet',
    });
    const both = async (path) => print([await bodyOf(http.get(url + path)), await (await fetch(url + path)).text()]);
    await both('/quiet');
    const key = api.createContextKey('OpenTelemetry SDK Context Key SUPPRESS_TRACING');
    await api.context.with(api.context.active().setValue(key, true), () => both('/export'));
    await send(to, 'GET /health');
    await both('/last');`);
  expect(printed.flat()).toEqual(['false', 'false', 'false', 'false', 'true', 'true']);
  expect(pathsOf(servers)).toEqual(['/inner', '/last', '/last']);
  expect(clients).toHaveLength(2);
});

test('a hook that throws is reported once, and the request is traced', async () => {
  const { spans } = await runScenario(
    `${echo}
    const broken = () => { throw new Error('oops'); };
    ${library}.enableHttp({ ignoreIncomingRequestHook: broken, ignoreOutgoingRequestHook: broken });
    await bodyOf(http.get(url));
    await (await fetch(url)).text();`,
    {
      stderr: expect.stringMatching(
        /^callspan: ignoreOutgoing.*oops.*\ncallspan: ignoreIncoming.*\n$/,
      ),
    },
  );
  expect(spans).toHaveLength(4);
});

test("a request's span is found from req, and its URL from a context", async () => {
  const { servers, printed } = await runScenario(`
    const { servedRequest, requestIn } = ${library};
    const to = await listen(http.createServer((req, res) => inSpan('deep', () => {
      print([servedRequest(req).span.spanContext().spanId, requestIn(api.context.active())]);
      res.end();
    })));
    await send(to, 'PUT /a?sig=secret');`);
  expect(printed).toEqual([[servers[0].spanId, { method: 'PUT', url: '/a?sig=REDACTED' }]]);
});

test('keys, listeners and an unhandled request error are as without callspan', async () => {
  const cwd = writeApp({
    'app.cjs': `
      const http = require('node:http');
      const show = (message) => console.log(
        Reflect.ownKeys(message).map(String).join(),
        message.eventNames().map((name) => [name, message.listenerCount(name)]),
      );
      const server = http.createServer((req, res) => { show(req); show(res); res.end('unread'); });
      server.listen(0, '127.0.0.1', () => {
        const to = { host: '127.0.0.1', port: server.address().port, agent: false };
        const request = http.get(to).on('close', () => server.close(() => http.get(to)));
        show(request);
      });`,
  });
  const plain = await runNode(['app.cjs'], { cwd });
  const traced = await runNode(['--require', 'callspan/register', 'app.cjs'], {
    cwd,
    env: { OTEL_TRACES_EXPORTER: 'console' },
  });
  expect(plain.code).toBe(1);
  expect(traced).toMatchObject({ stdout: plain.stdout, code: 1 });
  expect(traced.stderr).toContain("Unhandled 'error' event");
});
