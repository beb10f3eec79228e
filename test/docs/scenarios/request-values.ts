import { expect } from 'vitest';
import { example } from '../pages';
import { serve } from './serve';

const commands = ['node app.js'];
const withSession = `const session = require('callspan/cls').createNamespace('session');`;

export const requestValues = {
  'request-values.md: a value follows its request': {
    files: {
      'app.js': `const app = require('express')();
        ${example('request-values', 'x-user')} ${serve(['/me'], { headers: { 'x-user': 'ada' } })}`,
    },
    commands,
    promises: { stdout: '200 ada\n' },
  },
  'request-values.md: the middleware exposes the request of express, koa and fastify': {
    files: {
      'app.js': `${withSession} const { perRequest } = require('callspan/cls');
        const expressApp = require('express')(), koaApp = new (require('koa'))(), fastifyApp = require('fastify')();
        ${example('request-values', 'expose')}
        const url = () => session.get('req').url;
        expressApp.use((req, res) => res.send(url()));
        koaApp.use((ctx) => { ctx.body = url(); });
        fastifyApp.get('/fastify', async () => url());
        const handlers = { '/express': expressApp, '/koa': koaApp.callback(), '/fastify': fastifyApp.routing };
        const app = require('node:http').createServer((req, res) => handlers[req.url](req, res));
        fastifyApp.ready(() => { ${serve(['/express', '/koa', '/fastify'])} });`,
    },
    commands,
    promises: { stdout: '200 /express\n200 /koa\n200 /fastify\n' },
  },
  'request-values.md: accessors work in a callback that has lost the context': {
    files: {
      'app.js': `${withSession} const requests = require('callspan/cls').perRequest(session);
        const waiting = [], legacyPool = { acquire: (callback) => waiting.push(callback) };
        const audit = (user) => console.log(user, session.get('user'));
        const app = require('express')().use(requests.express).use((req, res) => {
          session.set('user', 'ada');
          ${example('request-values', 'accessors')}
          res.send('queued');
        });
        process.on('exit', () => waiting[0]());
        ${serve(['/'])}`,
    },
    commands,
    promises: { stdout: '200 queued\nada undefined\n' },
  },
  "request-values.md: a proxy leads to each request's logger, and to its target outside": {
    files: {
      'app.js': `${withSession} const app = require('express')(), pino = require('pino');
        ${example('request-values', 'contextProxy')}
        app.use((req, res) => res.json(log.bindings()));
        process.on('exit', () => console.log(log.bindings()));
        ${serve(['/a', '/b'])}`,
    },
    commands,
    promises: { stdout: '200 {"url":"/a"}\n200 {"url":"/b"}\n{}\n' },
  },
  "logs.md: debug's lines have the request id": {
    files: { 'app.js': example('logs', 'prefixDebug') },
    commands: ['DEBUG=app:db node app.js'],
    promises: { stderr: expect.stringContaining('app:db [r-42] connected\n') },
  },
  'logs.md: lines name their sessions': {
    files: { 'app.mjs': example('logs', 'createLogger') },
    commands: ['node app.mjs'],
    promises: { stdout: '[job-7] started\n[job-7 > mail] sent 2\n' },
  },
};
