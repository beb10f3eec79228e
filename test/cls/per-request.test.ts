import { describe, expect, it } from 'vitest';
import { modes, runPrinting } from './modes';

const setUp = `
  const { createNamespace, perRequest } = require('callspan/cls');
  const ns = createNamespace('app');
  const requests = perRequest(ns);
  const again = perRequest(ns, { expose: true });
  // A library that calls back from a timer of its own.
  const waiting = [];
  const timer = setInterval(() => waiting.splice(0).forEach((fn) => fn()), 2);
  const later = (fn) => waiting.push(fn);
  const finished = [];

  function begin(headers, res) {
    const inherited = ns.get('who');
    ns.set('who', inherited ?? headers.who);
    res.on('finish', () => finished.push(ns.get('who')));
  }
  function answer(req, res, sent) {
    const seen = { sent, who: ns.get('who'), exposed: ns.get('req') === req && ns.get('res') === res };
    const { get, set, bind } = requests.accessors();
    return new Promise((done) => later(() => {
      set('late', get('who'));
      const byRequest = requests.accessors(req).get('late');
      done({ ...seen, lost: ns.active === null, byRequest, bound: bind(() => ns.get('late'))() });
    }));
  }
  async function drive(server) {
    if (!server.listening) await require('node:events').once(server, 'listening');
    const padding = 'x'.repeat(80_000);
    const post = async (who) => {
      const form = new FormData();
      form.set('who', who);
      form.set('file', new Blob([padding]), 'file.txt');
      const json = who.startsWith('json');
      const response = await fetch('http://127.0.0.1:' + server.address().port, {
        method: 'POST',
        headers: { who, ...(json && { 'content-type': 'application/json' }) },
        body: json ? JSON.stringify({ who, padding }) : form,
      });
      return response.json();
    };
    // The second round reuses the connections.
    const answers = [];
    for (const round of [1, 2]) {
      answers.push(...(await Promise.all(['json-a', 'form-a', 'json-b', 'form-b'].map((who) => post(who + round)))));
    }
    clearInterval(timer);
    server.close(() => console.log(JSON.stringify({ answers, finished })));
    server.closeAllConnections();
  }`;

const apps = {
  express: `
    const express = require('express');
    const app = express().use(requests.express, (req, res, next) => { begin(req.headers, res); later(next); });
    app.use(again.express, express.json(), require('multer')().any());
    app.post('/', async (req, res) => res.json(await answer(req, res, req.body.who)));
    drive(app.listen(0, '127.0.0.1'));`,
  koa: `
    const app = new (require('koa'))().use(requests.koa);
    app.use((ctx, next) => { begin(ctx.headers, ctx.res); return new Promise((done) => later(() => done(next()))); });
    app.use(again.koa).use(require('@koa/bodyparser').bodyParser()).use(require('@koa/multer')().any());
    app.use(async (ctx) => { ctx.body = await answer(ctx.request, ctx.response, ctx.request.body.who); });
    drive(app.listen(0, '127.0.0.1'));`,
  fastify: `
    const app = require('fastify')();
    app.register(requests.fastify);
    app.addHook('onRequest', (request, reply, done) => { begin(request.headers, reply.raw); later(done); });
    app.register(again.fastify);
    if (app.version.startsWith('4')) {
      // @fastify/multipart 10 needs fastify 5.
      app.addContentTypeParser('multipart/form-data', (request, body, done) => {
        body.on('end', () => later(() => done(null, { who: request.headers.who }))).resume();
      });
    } else app.register(require('@fastify/multipart'), { attachFieldsToBody: 'keyValues' });
    app.register(async (routes) => routes.post('/', (request, reply) => answer(request, reply, request.body.who)));
    app.listen({ port: 0, host: '127.0.0.1' }).then(() => drive(app.server));`,
};

const callers = [1, 2].flatMap((round) =>
  ['json-a', 'form-a', 'json-b', 'form-b'].map((who) => who + round),
);

describe.each(modes)('$mode', ({ flags }) => {
  describe.each(['test', 'test/older-majors'])('on the versions of %s', (under) => {
    it.each(Object.keys(apps))(
      '%s gives each request its own values, mounted twice and after body parsers',
      async (name) => {
        const { printed } = await runPrinting({ 'app.js': setUp + apps[name] }, { flags, under });
        expect(printed.answers).toEqual(
          callers.map((who) => ({
            sent: who,
            who,
            exposed: true,
            lost: true,
            byRequest: who,
            bound: who,
          })),
        );
        expect(printed.finished.toSorted()).toEqual(callers.toSorted());
      },
    );
  });
});

it('exposes nothing unless asked, and explains misuse', async () => {
  const app = `
    const { createNamespace, perRequest } = require('callspan/cls');
    const { EventEmitter } = require('node:events');
    const ns = createNamespace('app');
    const out = [];
    perRequest(ns).express(new EventEmitter(), new EventEmitter(), () => out.push(Object.keys(ns.active)));
    for (const fn of [() => perRequest('app'), () => perRequest(ns).accessors(), () => perRequest(ns).accessors({})]) {
      try { fn(); } catch (error) { out.push(error.message); }
    }
    console.log(JSON.stringify(out));`;
  const noRequest = expect.stringContaining('found no request in the namespace "app"');
  const { printed } = await runPrinting({ 'app.js': app }, { flags: [] });
  expect(printed).toEqual([[], expect.stringContaining('takes a namespace'), noRequest, noRequest]);
});
