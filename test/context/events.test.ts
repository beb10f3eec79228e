import { expect, test } from 'vitest';
import { traceApp } from '../harness/app';
import { parentOf } from '../harness/spans';
import { callers, lines } from './callers';

const run = async (code, options) => lines(await traceApp({ 'app.js': callers + code }, options));

test.each([
  [
    'EventEmitter',
    'const bus = new EventEmitter(), on = (f) => bus.on("x", f), emit = () => bus.emit("x");',
  ],
  [
    'EventTarget',
    'const bus = new EventTarget(), on = (f) => bus.addEventListener("x", f), emit = () => bus.dispatchEvent(new Event("x"));',
  ],
])(
  "a listener on an %s runs in the context that added it while that lasts, else in the emitter's",
  async (_, bus) => {
    expect(
      await run(`${bus}
      function main() { on(() => log('start-up')); }
      main();
      as('a', () => on(() => log('with')));
      const span = as('b', () => tracer.startActiveSpan('b', (span) => (on(() => log('span')), span)));
      as('emitter', emit);
      span.end();
      as('emitter', emit);`),
    ).toEqual([
      'start-up emitter',
      'with a',
      'span b',
      'start-up emitter',
      'with a',
      'span emitter',
    ]);
  },
);

test.each(['always_on', 'always_off'])(
  'with %s, a listener belongs to its request until that ends',
  async (sampler) => {
    expect(
      await run(
        `const bus = new EventEmitter(); let left = 2;
      const server = require('http').createServer((req, res) => as(req.url, () => {
        bus.on('x', () => { log('heard'); res.end(); });
        if (--left === 0) as('emitter', () => setImmediate(() => bus.emit('x')));
      }));
      server.listen(0, '127.0.0.1', async () => {
        const get = (path) => fetch('http://127.0.0.1:' + server.address().port + path).then((r) => r.text());
        await Promise.all([get('/a'), get('/b')]);
        as('later', () => bus.emit('x'));
        server.close(); server.closeAllConnections();
      });`,
        { env: { OTEL_TRACES_SAMPLER: sampler } },
      ).then((output) => output.sort()),
    ).toEqual(['heard /a', 'heard /b', 'heard later', 'heard later']);
  },
);

test.each([
  '(bus) => bus',
  'callspan.bindEmitter',
  '(bus) => api.context.bind(api.context.active(), bus)',
])('adding, listing and removing listeners is as without callspan, on %s', async (prepare) => {
  const code = `as('a', () => {
        const bus = (${prepare})(new EventEmitter());
        function f(...args) { console.log('f', this === bus, args); }
        function g() { console.log('g'); }
        const show = () => console.log(bus.listeners('x'), bus.rawListeners('x').map((it) => it.name), bus.listenerCount('x', f));
        bus.on('newListener', (event, listener) => console.log('new', event, listener.name));
        bus.once('x', f); show(); bus.off('x', f); show(); console.log(bus.emit('x'));
        bus.on('x', f).once('x', f).prependOnceListener('x', g).prependListener('x', f); show();
        bus.emit('x', 1, 2); show(); bus.removeListener('x', f); show();
        bus.once('x', g); bus.off('x', bus.rawListeners('x')[1]); show();
        bus.once('x', g); bus.rawListeners('x')[1](); show();
        try { bus.on('x', 5); } catch (error) { console.log(error.code); }
        console.log(bus.on === bus.addListener, bus.off === bus.removeListener, Object.keys(bus));

        const target = new EventTarget(), stop = new AbortController(), fire = () => target.dispatchEvent(new Event('x'));
        target.addEventListener('x', g); target.addEventListener('x', g);
        target.addEventListener('x', { handleEvent() { console.log('object', typeof this.handleEvent); } }, { once: true });
        target.addEventListener('x', () => console.log('signal'), { signal: stop.signal });
        console.log(require('events').getEventListeners(target, 'x')[0] === g);
        fire(); stop.abort(); fire(); target.removeEventListener('x', g); fire();
      });`;
  const plain = await run(code.replace(prepare, '(bus) => bus'), { flags: [] });
  expect(plain).toContain('ERR_INVALID_ARG_TYPE');
  expect(await run(code)).toEqual(plain);
});

test("the repairs leave the app's own AsyncLocalStorage as it is untraced", async () => {
  const code = `const own = new (require('async_hooks').AsyncLocalStorage)(), bus = new EventEmitter();
    own.run('adder', () => as('a', () => {
      bus.on('x', () => { console.log(own.getStore()); own.enterWith('entered'); });
      tracer.startActiveSpan('s', (span) => { const t = setInterval(() => (console.log(own.getStore()), clearInterval(t)), 1); span.end(); });
    }));
    own.run('emitter', () => { bus.emit('x'); console.log(own.getStore()); });`;
  expect(await run(code, { flags: [] })).toEqual(['emitter', 'entered', 'adder']);
  expect(await run(code)).toEqual(['emitter', 'entered', 'adder']);
});

test('streams that someone else feeds call back in the context of their reader or writer', async () => {
  const output = await run(`const { PassThrough, Writable, finished, pipeline } = require('stream');
    const shared = new Writable({ write: (chunk, _, done) => (log('writing ' + chunk), setTimeout(done, 2)) });
    const sources = ['a', 'b'].map((name) => {
      const source = new PassThrough();
      as(name, () => {
        finished(source, () => log('finished ' + name));
        pipeline(source, new Writable({ write: (chunk, _, done) => (log('chunk ' + name), done()) }), () => log('pipeline ' + name));
        shared.write(name, () => log('written ' + name));
      });
      return source;
    });
    setImmediate(() => as('feeder', () => sources.forEach((source) => source.end('x'))));`);
  expect(output.sort()).toEqual(
    ['chunk', 'finished', 'pipeline', 'writing', 'written'].flatMap((what) => [
      `${what} a a`,
      `${what} b b`,
    ]),
  );
});

test('a server that starts inside a span keeps its requests out of that trace', async () => {
  const { spans } = await traceApp({
    'app.js': `${callers}
      function handle(req, res) { res.end(); }
      tracer.startActiveSpan('start-up', (span) => {
        const server = require('http').createServer(handle).listen(0, '127.0.0.1', () => {
          const socket = require('net').connect(server.address().port, '127.0.0.1');
          socket.end('GET /1 HTTP/1.1\\r\\nhost: x\\r\\n\\r\\nGET /2 HTTP/1.1\\r\\nhost: x\\r\\n\\r\\n');
          socket.resume().on('close', () => (server.close(), span.end()));
        });
      });`,
  });
  const handled = spans.filter((span) => span.name === 'handle');
  expect(handled.map((span) => parentOf(spans, span).attributes['url.path'])).toEqual(['/1', '/2']);
  expect(new Set(spans.map((span) => span.traceId)).size).toBe(3);
});

test("bind and bindEmitter restore the app's stores too, on any kind of emitter", async () => {
  expect(
    await run(`const own = new (require('async_hooks').AsyncLocalStorage)();
      const both = (name, fn) => own.run(name, () => as(name, fn));
      const bound = both('a', () => callspan.bind(function named(x, y) { log(own.getStore()); return this.n + x; }));
      both('other', () => console.log(bound.call({ n: 1 }, 2), bound.name, bound.length));
      for (const Emitter of [EventEmitter, require('eventemitter3')]) {
        const bus = both('home', () => callspan.bindEmitter(new Emitter()));
        const removed = () => console.log('removed');
        bus.on('x', () => log(own.getStore()));
        both('b', () => bus.once('x', () => log(own.getStore())).once('x', removed));
        console.log(bus.listeners('x').includes(removed));
        bus.off('x', removed);
        both('other', () => bus.emit('x'));
      }`),
  ).toEqual(['a a', '3 named 2', 'true', 'home home', 'b b', 'true', 'home home', 'b b']);
});

test('context.attach of API 1.10 outlasts the traced function that calls it, until disposed', async () => {
  const { stdout, stderr, spans } = await traceApp(
    {
      'app.js': `const { context } = require('otel-api-1.10');
      const KEY = Symbol('who');
      const who = () => console.log(context.active().getValue(KEY));
      function enter(name) { return context.attach(context.active().setValue(KEY, name)); }
      function leave(token) { token.dispose(); }
      async function main() { const token = enter('a'); who(); await 0; who(); leave(token); who(); }
      main();`,
      'preload.js': `const Module = require('module'), resolve = Module._resolveFilename;
      Module._resolveFilename = (name, ...rest) => resolve.call(Module, name.replace('@opentelemetry/api', 'otel-api-1.10'), ...rest);`,
    },
    { flags: ['-r', './preload.js', '-r', 'callspan/register'] },
  );
  expect({ stdout, stderr }).toEqual({ stdout: 'a\na\nundefined\n', stderr: '' });
  expect(spans.filter((span) => span.parentId).map((span) => parentOf(spans, span).name)).toEqual(
    Array(5).fill('main'),
  );
});
