import { describe, expect, it } from 'vitest';
import { traceApp } from '../harness/app';
import { spanNamed } from '../harness/spans';

/** Each makes `write(message)` and `skip(message)`, which is below the level, from `library`. */
const loggers = {
  pino: `
    const logger = library({}, process.stdout).child({ child: true });
    const write = logger.info.bind(logger), skip = logger.debug.bind(logger);`,
  winston: `
    const logger = library.createLogger({ transports: [new library.transports.Console()] }).child({ child: true });
    const write = logger.info.bind(logger), skip = logger.debug.bind(logger);`,
  debug: `
    library.enable('app');
    const write = library('app'), skip = library('other');
    write.log = console.log;`,
};

const work = `
  async function first() { await null; write('in first'); }
  async function second() { await null; write('in second'); }
  function quiet() { skip('unwritten'); }
  async function main() { quiet(); await Promise.all([first(), second()]); }
  write('outside');
  main();`;

const required = (name) => `const library = require('${name}');${loggers[name]}${work}`;
const idsIn = (line) =>
  [...line.matchAll(/(?:trace|span)_id(?:=|":")(\w+)/g)].map((match) => match[1]).toSorted();
const idsOf = (span) => [span.traceId, span.spanId].toSorted();
const lean = { CALLSPAN_DETAIL: 'lean', CALLSPAN_MIN_DURATION_MS: '600000' };

async function run(files, options) {
  const result = await traceApp(files, options);
  expect(result).toMatchObject({ code: 0, stderr: '' });
  return { ...result, lines: result.stdout.trimEnd().split('\n') };
}

function expectIds({ lines, spans }) {
  expect(lines.map(idsIn)).toEqual([
    [],
    idsOf(spanNamed(spans, 'first')),
    idsOf(spanNamed(spans, 'second')),
  ]);
}

describe.each(Object.keys(loggers))('%s', (name) => {
  it.each([
    ['required', { 'app.cjs': required(name) }],
    ['imported', { 'app.mjs': `import library from '${name}';${loggers[name]}${work}` }],
  ])(
    'has the ids of the calling function when %s, and makes no span for an unwritten line',
    async (_, files) => {
      const result = await run(files, { env: lean });
      expectIds(result);
      expect(result.spans.map((span) => span.name)).not.toContain('quiet');
    },
  );

  it('has no ids with CALLSPAN_LOG_IDS=false', async () => {
    const { lines } = await run(
      { 'app.js': required(name) },
      { env: { CALLSPAN_LOG_IDS: 'false' } },
    );
    expect(lines.map(idsIn)).toEqual([[], [], []]);
  });
});

it.each(['pino', 'debug'])('covers the older %s', async (name) => {
  expectIds(await run({ 'app.js': required(name) }, { under: 'test/older-majors' }));
});

const withSdk = (name, options) => [
  { 'app.js': required(name), 'sdk.js': `new (require('callspan').NodeSDK)(${options}).start();` },
  { flags: ['--require', './sdk.js'] },
];

it('has no ids with logIds: false', async () => {
  const { lines } = await run(...withSdk('pino', '{ logIds: false }'));
  expect(lines.map(idsIn)).toEqual([[], [], []]);
});

it.each([
  ['pino', 'PinoInstrumentation'],
  ['winston', 'WinstonInstrumentation'],
])("has each id once when upstream's instrumentation of %s is on too", async (name, type) => {
  const theirs = `new (require('@opentelemetry/instrumentation-${name}').${type})({ disableLogSending: true })`;
  const result = await run(...withSdk(name, `{ instrumentations: [${theirs}] }`));
  expectIds(result);
  expect(result.lines[1]).toContain('trace_flags');
});

/** Runs `body` in a function, traced and not. Apart from the ids, it must print the same. */
async function compared(setUp, body) {
  const files = { 'app.js': `${setUp}\nfunction main() {${body}}\nmain();` };
  const [traced, plain] = await Promise.all([run(files), run(files, { flags: [] })]);
  const records = traced.lines.map((line) => JSON.parse(line));
  const { traceId } = spanNamed(traced.spans, 'main');
  const added = records.map((record) => record.trace_id === traceId);
  const rest = records.map((record, at) =>
    added[at] ? { ...record, trace_id: undefined, span_id: undefined } : record,
  );
  expect(rest).toEqual(plain.lines.map((line) => JSON.parse(line)));
  return added;
}

it("leaves pino's mixins, formatters, nesting and the app's objects and ids as they are", async () => {
  const added = await compared(
    `const make = (options) => require('pino')({ base: null, timestamp: false, ...options }, process.stdout);`,
    `const shared = { tenant: 1 }, logged = { a: 1 };
     make({ mixin: () => shared, formatters: { log: (object) => ({ keys: Object.keys(object) }) } }).info(logged);
     make({ nestedKey: 'payload', crlf: true }).info(Object.freeze({ b: 2 }), 'a } brace');
     make().info({ other: { trace_id: 'nested' } });
     make().info({ trace_id: 'mine' });
     make().child({ trace_id: 'bound' }).info('x');
     console.log(JSON.stringify({ shared, logged }));`,
  );
  expect(added).toEqual([true, true, true, false, false, false]);
});

it("leaves winston's formats, errors, instances and the app's objects and ids as they are", async () => {
  const added = await compared(
    `const { createLogger, format, transports } = require('winston');
     const mark = format((info) => Object.assign(info, { stack: info.stack?.split('\\n')[0], total: info.total?.() }));
     const logger = createLogger({
       defaultMeta: { service: 'shop' },
       format: format.combine(format.errors({ stack: true }), mark(), format.json()),
       transports: [new transports.Console({ level: 'debug' })],
     });
     class Order { message = 'order'; #total = 3; total() { return this.#total; } }`,
    `const logged = { message: 'plain' }, error = new RangeError('failed'), order = new Order();
     logger.info(logged);
     logger.error(error);
     logger.debug(order);
     logger.info('x', { trace_id: 'mine' });
     console.log(JSON.stringify({ touched: [logged, error, order].map((it) => 'trace_id' in it) }));`,
  );
  expect(added).toEqual([true, true, true, false, false]);
});

it('stops at shutdown', async () => {
  const app = `
    const { NodeSDK, withSpan } = require('callspan');
    const sdk = new NodeSDK();
    const log = require('pino')({}, process.stdout);
    sdk.start();
    withSpan('job', async () => { log.info('before'); await sdk.shutdown(); log.info('after'); });`;
  const { lines } = await run({ 'app.js': app }, { flags: [] });
  expect(lines.map((line) => idsIn(line).length)).toEqual([2, 0]);
});
