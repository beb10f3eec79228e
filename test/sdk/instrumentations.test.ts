import { spawnSync } from 'node:child_process';
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { afterAll, beforeAll, describe, expect, test } from 'vitest';
import { root, traceApp } from '../harness/app';
import { hasService, startPostgres } from '../harness/services';
import { outline, parentOf, spanNamed } from '../harness/spans';
import {
  httpSpans,
  shop,
  steady,
  traceBesideUpstream,
  traceWith,
  upstream,
  writeBesideUpstream,
} from './beside-upstream';

const REGISTER = '--require callspan/register';
const dependingOn = (...names) => ({
  'package.json': JSON.stringify({
    name: 'app',
    dependencies: Object.fromEntries(
      names.map((n) => [`@opentelemetry/instrumentation-${n}`, '*']),
    ),
  }),
});

describe.runIf(hasService('PostgreSQL'))('a pg query', () => {
  let postgres;
  beforeAll(async () => void (postgres = await startPostgres()));
  afterAll(() => postgres.stop());

  const queries = `const pool = new pg.Pool({ connectionString: process.env.URL, max: 1 });
    async function findUser() { await pool.query('SELECT 1'); }
    async function findOrder() { await pool.query('VALUES (2)'); }
    Promise.all([findUser(), findOrder()]).then(() => pool.end());`;
  const required = { 'app.js': `const pg = require('pg'); ${queries}` };
  const run = async (files, flags, env) => {
    const { spans, stderr } = await traceBesideUpstream({ ...files, ...dependingOn('pg') }, flags, {
      env: { URL: postgres.url, ...env },
    });
    expect(stderr).toBe('');
    return spans
      .filter((span) => span.name.startsWith('pg.query'))
      .map((span) => `${parentOf(spans, span)?.name}: ${span.attributes['db.query.text']}`);
  };
  const nested = ['findUser: SELECT 1', 'findOrder: VALUES (2)'];
  const passing = (
    sdk,
  ) => `const { PgInstrumentation } = require('@opentelemetry/instrumentation-pg');
    new (require('${sdk}').NodeSDK)({ instrumentations: [new PgInstrumentation()] }).start();`;

  test('is nested under its function, when pg is required', async () => {
    expect(await run(required, REGISTER)).toEqual(nested);
  });

  test('is nested under its function, when pg is imported', async () => {
    const files = { 'app.mjs': `import pg from 'pg'; ${queries}` };
    expect(await run(files, '--import callspan/register')).toEqual(nested);
  });

  test.each(['callspan', '@opentelemetry/sdk-node'])(
    'has one span when the app passes the instrumentation to the NodeSDK of %s',
    async (sdk) => {
      const files = { ...required, 'tracing.js': passing(sdk) };
      expect(await run(files, `${REGISTER} --require ./tracing.js`)).toEqual(nested);
    },
  );

  test.each([
    { OTEL_NODE_DISABLED_INSTRUMENTATIONS: 'fs, PG' },
    { OTEL_NODE_ENABLED_INSTRUMENTATIONS: 'http' },
  ])('has no span under %j', async (env) => {
    expect(await run(required, REGISTER, env)).toEqual([]);
  });
});

test('an instrumentation that patches a main file or a built-in module sees it imported', async () => {
  const { spans, stderr } = await traceBesideUpstream(
    {
      'app.mjs': `import { createPool } from 'generic-pool';
        import { lookup } from 'node:dns';
        async function borrow() { await createPool({ create: async () => 1, destroy() {} }).acquire(); }
        function find() { lookup('127.0.0.1', () => {}); }
        await borrow();
        find();`,
      ...dependingOn('generic-pool', 'dns'),
    },
    '--import callspan/register',
  );
  expect(stderr).toBe('');
  expect(parentOf(spans, spanNamed(spans, 'generic-pool.acquire')).name).toBe('borrow');
  expect(parentOf(spans, spanNamed(spans, 'dns.lookup')).name).toBe('find');
});

test('a listed instrumentation that is not installed gets one warning', async () => {
  const { stderr, code } = await traceBesideUpstream(
    { 'app.js': '', ...dependingOn('absent') },
    REGISTER,
  );
  expect(stderr).toMatch(/^callspan: @opentelemetry\/instrumentation-absent .* not installed.*\n$/);
  expect(code).toBe(0);
});

describe('a name in OTEL_NODE_DISABLED_INSTRUMENTATIONS', () => {
  const AUTO = 'node_modules/@opentelemetry/auto-instrumentations-node';
  const warnings = async (names, files, flags) => {
    const env = { OTEL_NODE_DISABLED_INSTRUMENTATIONS: names };
    const { stderr } = await traceApp({ 'app.js': '', ...files }, { env, flags });
    return stderr.split('\n').filter(Boolean);
  };

  test('gets a warning if it stands for nothing, with the likely one', async () => {
    expect(await warnings('undicci, @opentelemetry/instrumentation-pg,database,fs')).toEqual([
      expect.stringMatching(/^callspan: undicci in OTEL_NODE_DISABLED.* Did you mean undici\?$/),
      expect.stringMatching(/instrumentation-pg in .* Did you mean pg\?$/),
      expect.stringMatching(/database in .* such as pg\.$/),
    ]);
  });

  test("gets one under the app's own NodeSDK too", async () => {
    const files = { 'tracing.js': `new (require('callspan').NodeSDK)().start();` };
    const flags = ['--require', './tracing.js'];
    expect(await warnings('htpp', files, flags)).toEqual([expect.stringContaining('mean http?')]);
  });

  test('gets none if upstream knows it, though the app does not have it', async () => {
    const manifest = JSON.parse(readFileSync(join(upstream.folder, AUTO, 'package.json'), 'utf8'));
    const names = Object.keys(manifest.dependencies).flatMap(
      (name) => /instrumentation-(.+)/.exec(name)?.[1] ?? [],
    );
    expect(names).toContain('mysql2');
    expect(await warnings(names.join())).toEqual([]);
  });

  test("gets none if the app, or the app's newer copy of upstream, depends on it", async () => {
    const files = {
      ...dependingOn('ours'),
      [`${AUTO}/index.js`]: '',
      [`${AUTO}/node_modules/@opentelemetry/instrumentation-newer/index.js`]: '',
    };
    expect(await warnings('ours,newer', files)).toEqual([]);
  });
});

describe('HTTP', () => {
  test("with upstream's two packages as dependencies, the spans are ours alone", async () => {
    const files = { 'app.js': shop, ...dependingOn('http', 'undici') };
    const { spans } = await traceBesideUpstream(files, REGISTER);
    const kinds = ['client', 'client', 'server', 'server'];
    expect(httpSpans(spans)).toEqual(kinds.map((kind) => `callspan/http ${kind}`));
  });

  const passing = (list) =>
    traceBesideUpstream(
      {
        'app.js': shop,
        'tracing.js': `const { HttpInstrumentation } = require('@opentelemetry/instrumentation-http');
          const { UndiciInstrumentation } = require('@opentelemetry/instrumentation-undici');
          new (require('callspan').NodeSDK)({ instrumentations: [${list}] }).start();`,
      },
      '--require ./tracing.js',
      { env: steady },
    );

  test('passed instrumentations make the spans, and routes and listeners still work', async () => {
    const { spans, stderr } = await passing(
      'new HttpInstrumentation(), new UndiciInstrumentation()',
    );
    expect(stderr).toBe('');
    expect(httpSpans(spans)).toEqual([
      'upstream/http client',
      'upstream/http server',
      'upstream/http server',
      'upstream/undici client',
    ]);
    const lines = outline(traceWith(spans, 'POST /items/:id'));
    expect(lines.filter((line) => !line.includes('price'))).toEqual([
      'POST',
      '  POST /items/:id',
      '    getItem',
      '    onEnd',
      '      reserve',
    ]);
  });

  test('the options of a passed instrumentation apply, and fetch stays ours', async () => {
    const { spans } = await passing(`new HttpInstrumentation({
      ignoreIncomingRequestHook: (request) => request.method === 'POST',
      disableOutgoingRequestInstrumentation: true,
    })`);
    expect(httpSpans(spans)).toEqual(['callspan/http client', 'upstream/http server']);
    expect(spans.filter((span) => span.name === 'getItem')).toHaveLength(1);
  });
});

test('shutdown disables the instrumentations, and another start enables them', async () => {
  const { stdout } = await traceBesideUpstream(
    {
      'app.js': `const { DnsInstrumentation } = require('@opentelemetry/instrumentation-dns');
        const sdk = new (require('callspan').NodeSDK)({ instrumentations: [new DnsInstrumentation()] });
        const isPatched = () => console.log('__wrapped' in require('dns').lookup);
        sdk.start(), isPatched();
        sdk.shutdown(), isPatched();
        sdk.start(), isPatched();`,
    },
    '',
  );
  expect(stdout).toBe('true\nfalse\ntrue\n');
});

test("a propagator from the app's packages is used", async () => {
  const { stdout } = await traceBesideUpstream(
    { 'app.js': `console.log(require('@opentelemetry/api').propagation.fields().join())` },
    REGISTER,
    { env: { OTEL_PROPAGATORS: 'xray' } },
  );
  expect(stdout).toBe('x-amzn-trace-id\n');
});

describe("upstream's parts as options", () => {
  const tracing = (option) => `import { NodeSDK } from 'callspan';
    import { getNodeAutoInstrumentations } from '@opentelemetry/auto-instrumentations-node';
    import { W3CTraceContextPropagator } from '@opentelemetry/core';
    import { OTLPTraceExporter } from '@opentelemetry/exporter-trace-otlp-proto';
    import { osDetector, resourceFromAttributes } from '@opentelemetry/resources';
    import * as sdk from '@opentelemetry/sdk-trace';
    const exporter = new OTLPTraceExporter();
    new NodeSDK({
      ${option},
      instrumentations: [getNodeAutoInstrumentations()],
      resource: resourceFromAttributes({ team: 'a' }),
      resourceDetectors: [osDetector],
      sampler: new sdk.AlwaysOnSampler(),
      idGenerator: new sdk.RandomIdGenerator(),
      textMapPropagator: new W3CTraceContextPropagator(),
    }).start();`;
  const options = [
    'traceExporter: exporter',
    'spanProcessors: [new sdk.BatchSpanProcessor({ exporter })]',
    'spanProcessors: [new sdk.SimpleSpanProcessor({ exporter })]',
  ];

  test.each(options)('%s delivers', async (option) => {
    const { spans, stderr } = await traceBesideUpstream(
      { 'app.js': 'function work() {} work();', 'tracing.mjs': tracing(option) },
      '--import ./tracing.mjs',
    );
    expect([outline(spans), stderr]).toEqual([['work'], '']);
    expect(spans[0].resource).toMatchObject({ team: 'a', 'os.type': expect.any(String) });
  });

  test('their types are accepted', () => {
    const cwd = writeBesideUpstream({ 'tracing.mts': tracing(options.slice(0, 2).join()) });
    const tsc = join(root, 'node_modules/typescript/bin/tsc');
    const flags = '--noEmit --strict --skipLibCheck --module nodenext --types node tracing.mts';
    const { stdout, status } = spawnSync(process.execPath, [tsc, ...flags.split(' ')], {
      cwd,
      encoding: 'utf8',
    });
    expect({ stdout, status }).toEqual({ stdout: '', status: 0 });
  });
});
