import { expect } from 'vitest';
import { parentOf, spanNamed } from '../../harness/spans';
import { example } from '../pages';
import { serve } from './serve';

const FLAG = ['node --require callspan/register app.js'];
const PRELOAD = ['node --require ./tracing.js app.js'];
const work = 'function step() {} function work() { step(); } work();';
const checkout = { resource: { 'service.name': 'checkout' } };
const inSpan = `const { trace } = require('@opentelemetry/api');
  const inSpan = trace.getTracer('app').startActiveSpan.bind(trace.getTracer('app'));`;
const inStore = `const store = new (require('node:async_hooks').AsyncLocalStorage)();
  const print = () => console.log(store.getStore());`;

export const tracing = {
  "spans.md: function spans and the app's own nest both ways": {
    files: { 'app.js': `${example('spans', 'charge')} function sign() {} charge({ id: 7 });` },
    commands: FLAG,
    promises: { spans: ['charge', '  gateway', '    sign'] },
    check: ({ received }) => expect(spanNamed(received, 'charge').attributes['order.id']).toBe(7),
  },
  'configuration.md: a NodeSDK names the service, and is lean': {
    files: { 'tracing.js': example('configuration', 'NodeSDK'), 'app.js': work },
    commands: PRELOAD,
    env: { CALLSPAN_MIN_DURATION_MS: '60000' },
    promises: { spans: ['work'], received: [checkout] },
  },
  'moving-over.md: with the import changed, functions are traced': {
    files: { 'tracing.js': example('moving-over', 'NodeSDK'), 'app.js': work },
    commands: PRELOAD,
    promises: { spans: ['work', '  step'], received: [checkout, checkout] },
  },
  'coverage.md: code that is not transformed is traced by hand': {
    files: {
      'app.mts': `// @notrace-file
        const sql = 'SELECT 1', db = { query: async (text: string) => [text] };
        ${example('coverage', '@Traced')}
        console.log(parse('7'), rows, await new Cart().checkout());`,
    },
    commands: ['node --import tsx --require callspan/register app.mts'],
    promises: { stdout: "7 [ 'SELECT 1' ] undefined\n" },
    check: ({ spans }) =>
      expect(spans.toSorted()).toEqual(['Cart.checkout', 'load orders', 'parse config']),
  },
  'http.md: neither an ignored request nor its work is traced': {
    files: {
      'tracing.js': example('http', 'ignoreIncomingRequestHook'),
      'app.js': `const app = require('express')();
        app.get('/:page', function show(req, res) { res.end(); });
        ${serve(['/health', '/home'])}`,
    },
    commands: PRELOAD,
    promises: { spans: ['GET', 'GET', '  GET /:page', '    show'] },
  },
  "workers.md: the worker's listener runs in the request's trace": {
    files: {
      'resize.js': `const { parentPort } = require('node:worker_threads');
        parentPort.once('message', function resize() {});`,
      'app.js': `const app = require('express')();
        ${example('workers', 'postMessage')} ${serve(['/photos'], { method: 'POST' })}`,
    },
    commands: FLAG,
    promises: { stdout: '202 Accepted\n', spans: ['POST', '  POST /photos', '    resize'] },
  },
  "context.md: a singleton's listener that is added outside any context runs where it is emitted": {
    files: {
      'app.js': `${inSpan} const EventEmitter = require('node:events');
        let bus;
        function writeAudit() {}
        inSpan('first', (first) => {
          ${example('context', 'ROOT_CONTEXT')}
          inSpan('second', (second) => { bus.emit('audit'); second.end(); });
          first.end();
        });`,
    },
    commands: FLAG,
    check: ({ received }) =>
      expect(parentOf(received, spanNamed(received, 'writeAudit')).name).toBe('second'),
  },
  "context.md: bind and bindEmitter restore the app's own store, with no SDK": {
    files: {
      'app.js': `${inStore} const waiting = [], callback = print, Emitter = require('node:events');
        const emitter = store.run('bound', () => { ${example('context', 'bindEmitter')} return jobs; });
        store.run('added', () => emitter.on('job', print));
        store.run('caller', () => { waiting[0](); emitter.emit('job'); });`,
    },
    commands: ['node app.js'],
    promises: { stdout: 'bound\nadded\n' },
  },
  'libraries.md: bound pools and queues call back in the context that queued': {
    files: {
      'app.js': `// @notrace-file
        ${inStore} const waiting = [], queue = [];
        const [pool, replicas] = [1, 2].map(() => ({ acquire: (callback) => waiting.push(callback) }));
        const mailer = { send(mail) { waiting.push(() => this.deliver(mail)); }, deliver: print };
        ${example('libraries', 'bindPool')}
        store.run('pool', () => pool.acquire(print));
        store.run('mailer', () => mailer.send({}));
        store.run('replicas', () => require('callspan').withSpan('read', () => replicas.acquire(print)));
        store.run('queue', () => queue.push(print));
        store.run('caller', () => [...waiting, ...queue].forEach((callback) => callback()));`,
    },
    commands: FLAG,
    promises: {
      stdout: 'pool\nmailer\nreplicas\nqueue\n',
      spans: ['read', '  wait for a connection'],
    },
  },
  'web.md: spans go to the endpoint with the headers, and traceparent to the listed origin': {
    files: {
      // The example names real hosts, so this stands in for the network.
      'network.mjs': `globalThis.fetch = async (input, init) => {
          const request = new Request(input, init);
          const has = (name) => request.headers.has(name);
          const isOurs = /shop-page.*1\\.4\\.0/.test(await request.text());
          console.log(request.url, has('traceparent'), has('x-api-key'), isOurs);
          return new Response('{}');
        };`,
      'tracing.mjs': example('web', 'startTracing'),
      'app.mjs': `import './network.mjs';
        import { tracing } from './tracing.mjs';
        await Promise.all([fetch('https://api.example.com/a'), fetch('https://cdn.example.com/b')]);
        await tracing.shutdown();`,
    },
    commands: ['node app.mjs'],
    check: ({ stdout }) =>
      expect([...new Set(stdout.trim().split('\n'))].toSorted()).toEqual([
        'https://api.example.com/a true false false',
        'https://cdn.example.com/b false false false',
        'https://otlp.example.com/v1/traces false true true',
      ]),
  },
};
