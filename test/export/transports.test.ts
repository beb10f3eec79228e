import { execFileSync } from 'node:child_process';
import {
  cpSync,
  mkdirSync,
  mkdtempSync,
  readFileSync,
  rmSync,
  symlinkSync,
  writeFileSync,
} from 'node:fs';
import { createServer, request } from 'node:http';
import { connect } from 'node:net';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import grpc from '@grpc/grpc-js';
import { describe, expect, onTestFinished, test } from 'vitest';
import { bin, root, runNode, traceApp, writeApp } from '../harness/app';
import { startCollector } from '../harness/collector';
import { decodeSpans } from '../harness/otlp';
import { outline } from '../harness/spans';

const app = {
  'app.js': `function inner() {} function main() { inner(); process.exit(); } main();`,
};
const TRACE = ['main', '  inner'];
const run = (env) =>
  runNode(['--require', 'callspan/register', 'app.js'], { cwd: writeApp(app), env });

function certificate() {
  const folder = writeApp({});
  const [key, cert] = [join(folder, 'key.pem'), join(folder, 'cert.pem')];
  const flags =
    'req -x509 -newkey ec -pkeyopt ec_paramgen_curve:P-256 -nodes -subj /CN=test -addext subjectAltName=IP:127.0.0.1';
  execFileSync('openssl', [...flags.split(' '), '-keyout', key, '-out', cert], { stdio: 'ignore' });
  return {
    key,
    cert,
    pem: { key: readFileSync(key), cert: readFileSync(cert), ca: readFileSync(cert) },
  };
}

test('protobuf and JSON decode with the official schema to the same spans', async () => {
  const collector = await startCollector();
  const out = join(writeApp({}), 'spans.jsonl');
  const source = `const { trace } = require('@opentelemetry/api');
    function broken() { throw new Error('größe 😀'); }
    async function main() {
      const links = [{ context: trace.getActiveSpan().spanContext() }];
      trace.getTracer('app').startSpan('own', { links, kind: 2, attributes: { s: 'x', n: -7, f: 0.5, b: true, list: ['a', 'b'] } }).end();
      try { broken(); } catch {}
    }
    main();`;
  await traceApp(
    { 'app.js': source },
    { env: { ...collector.env, OTEL_TRACES_EXPORTER: 'otlp', CALLSPAN_OUT: out } },
  );
  expect(outline(collector.spans)).toEqual(['main', '  own', '  broken !']);
  expect(decodeSpans(readFileSync(out, 'utf8'), 'json')).toEqual(collector.spans);
});

test('gzip, headers and the endpoint follow their variables, those for traces first', async () => {
  const { collector, spans } = await traceApp(app, {
    env: {
      OTEL_EXPORTER_OTLP_COMPRESSION: 'none',
      OTEL_EXPORTER_OTLP_TRACES_COMPRESSION: 'GZIP',
      OTEL_EXPORTER_OTLP_HEADERS: 'Authorization=Basic%20YQ==, x-team = a',
      OTEL_EXPORTER_OTLP_TRACES_HEADERS: 'X-Team=b',
    },
  });
  expect(outline(spans)).toEqual(TRACE);
  expect(collector.requests[0].headers).toMatchObject({
    'content-encoding': 'gzip',
    authorization: 'Basic YQ==',
    'x-team': 'b',
    'user-agent': expect.stringMatching(/^callspan\/\d/),
  });
});

test('TLS checks the collector, and shows a client certificate', async () => {
  const { key, cert, pem } = certificate();
  const collector = await startCollector({ tls: { ...pem, requestCert: true } });
  expect((await run(collector.env)).stderr).toMatch(/not trusted.*OTEL_EXPORTER_OTLP_CERTIFICATE/);
  const trusting = { ...collector.env, OTEL_EXPORTER_OTLP_CERTIFICATE: cert };
  expect((await run({ ...trusting, CALLSPAN_EXIT_TIMEOUT_MS: '2000' })).stderr).toContain(
    'could not be sent',
  );
  expect(collector.spans).toEqual([]);
  await run({
    ...trusting,
    OTEL_EXPORTER_OTLP_CLIENT_CERTIFICATE: cert,
    OTEL_EXPORTER_OTLP_CLIENT_KEY: key,
  });
  expect(outline(collector.spans)).toEqual(TRACE);
});

describe('a proxy', () => {
  async function startProxy() {
    const seen = [];
    const server = createServer((incoming, response) => {
      seen.push(incoming.method);
      const { method, headers } = incoming;
      incoming.pipe(
        request(incoming.url, { method, headers, agent: false }, (reply) => reply.pipe(response)),
      );
    }).on('connect', ({ url }, socket) => {
      seen.push('CONNECT');
      const target = connect(Number(url.split(':')[1]), '127.0.0.1', () =>
        socket.write('HTTP/1.1 200 OK\r\n\r\n'),
      );
      socket
        .on('error', () => {})
        .pipe(target.on('error', () => {}))
        .pipe(socket);
    });
    await new Promise((done) => server.listen(0, '127.0.0.1', done));
    onTestFinished(() => void server.close());
    return { seen, url: `http://127.0.0.1:${server.address().port}` };
  }

  test('is used as HTTP_PROXY and NO_PROXY say', async () => {
    const proxy = await startProxy();
    expect(outline((await traceApp(app, { env: { HTTP_PROXY: proxy.url } })).spans)).toEqual(TRACE);
    expect(
      outline(
        (await traceApp(app, { env: { http_proxy: proxy.url, NO_PROXY: '127.0.0.1' } })).spans,
      ),
    ).toEqual(TRACE);
    expect(proxy.seen).toEqual(['POST']);
  });

  test('tunnels TLS, with our certificates', async () => {
    const { cert, pem } = certificate();
    const [proxy, collector] = [await startProxy(), await startCollector({ tls: pem })];
    const { stderr } = await run({
      ...collector.env,
      HTTPS_PROXY: proxy.url,
      OTEL_EXPORTER_OTLP_CERTIFICATE: cert,
    });
    expect({ stderr, seen: proxy.seen, names: outline(collector.spans) }).toEqual({
      stderr: '',
      seen: ['CONNECT'],
      names: TRACE,
    });
  });
});

describe('gRPC', () => {
  test('a refused connection does not recommend the viewer, which takes none', async () => {
    const gone = await startCollector();
    await gone.close();
    const { stderr } = await run({ ...gone.env, OTEL_EXPORTER_OTLP_PROTOCOL: 'grpc' });
    expect(stderr).toMatch(/ECONNREFUSED.* Start a collector there, /);
  });

  test('works through the optional package, with retries and on process.exit()', async () => {
    const calls = [];
    const same = (bytes) => bytes;
    const server = new grpc.Server();
    server.register(
      '/opentelemetry.proto.collector.trace.v1.TraceService/Export',
      (call, done) =>
        done(calls.push(call) === 1 ? { code: grpc.status.UNAVAILABLE } : null, Buffer.alloc(0)),
      same,
      same,
      'unary',
    );
    const port = await new Promise((done) =>
      server.bindAsync('127.0.0.1:0', grpc.ServerCredentials.createInsecure(), (_, port) =>
        done(port),
      ),
    );
    onTestFinished(() => server.forceShutdown());
    const { stderr } = await run({
      OTEL_EXPORTER_OTLP_PROTOCOL: 'grpc',
      OTEL_EXPORTER_OTLP_ENDPOINT: `127.0.0.1:${port}`,
      OTEL_EXPORTER_OTLP_INSECURE: 'true',
      OTEL_EXPORTER_OTLP_HEADERS: 'x-key=k',
      CALLSPAN_EXIT_TIMEOUT_MS: '30000',
    });
    expect(stderr).toBe('');
    expect(calls.map((call) => call.metadata.get('x-key'))).toEqual([['k'], ['k']]);
    expect(outline(decodeSpans(calls[1].request, 'protobuf'))).toEqual(TRACE);
  });

  test('names the package when it is absent', async () => {
    const cwd = mkdtempSync(join(tmpdir(), 'callspan-'));
    onTestFinished(() => rmSync(cwd, { recursive: true }));
    cpSync(join(root, 'dist'), join(cwd, 'dist'), { recursive: true });
    mkdirSync(join(cwd, 'node_modules/@opentelemetry'), { recursive: true });
    for (const name of ['@opentelemetry/api', 'oxc-parser'])
      symlinkSync(join(root, 'node_modules', name), join(cwd, 'node_modules', name));
    writeFileSync(join(cwd, 'app.js'), app['app.js']);
    const result = await runNode(['-r', './dist/register.js', 'app.js'], {
      cwd,
      env: { OTEL_EXPORTER_OTLP_PROTOCOL: 'grpc' },
    });
    expect(result.stderr).toMatch(
      /^callspan: .*npm install @opentelemetry\/exporter-trace-otlp-grpc.*\n$/,
    );
    expect(result.code).toBe(0);
  });
});

describe('callspan run', () => {
  test('--out writes OTLP JSON lines from every process, in place of what the file held', async () => {
    const cwd = writeApp({
      'parent.js': `require('child_process').execFileSync(process.execPath, ['../app.js'], { cwd: 'sub' }); function parent() {} parent();`,
      'sub/keep': '',
      'traces.jsonl': 'old\n',
      ...app,
    });
    const { stderr } = await runNode([bin, 'run', '--out', 'traces.jsonl', 'parent.js'], { cwd });
    const lines = readFileSync(join(cwd, 'traces.jsonl'), 'utf8').trimEnd().split('\n');
    expect(stderr).toBe('');
    expect(lines.map((line) => outline(decodeSpans(line, 'json')))).toEqual([TRACE, ['parent']]);
  });

  test('--out says when it cannot write', async () => {
    const result = await runNode([bin, 'run', '--out', 'no/such/file', 'app.js'], {
      cwd: writeApp(app),
    });
    expect(result).toMatchObject({
      code: 2,
      stderr: expect.stringContaining('--out cannot write to no/such/file'),
    });
  });

  test('honours an exporter that the --env-file names', async () => {
    const cwd = writeApp({ ...app, '.env': 'OTEL_TRACES_EXPORTER=none' });
    expect(await runNode([bin, 'run', '--env-file=.env', 'app.js'], { cwd })).toMatchObject({
      code: 0,
      stderr: '',
    });
  });
});
