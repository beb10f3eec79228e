import { describe, expect, test } from 'vitest';
import { traceApp } from '../harness/app';

const apps = {
  express: `const app = require('express')(); app.set('env', 'test');
    app.get('/:how', (req, res, next) => { try { fail(req.url); } catch (error) { next(error); } });
    const server = app.listen(0, '127.0.0.1', () => visit(server));`,
  koa: `const app = new (require('koa'))(); app.silent = true;
    app.use((ctx) => fail(ctx.url));
    const server = app.listen(0, '127.0.0.1', () => visit(server));`,
  fastify: `const app = require('fastify')();
    app.get('/:how', (req) => fail(req.url));
    app.listen({ port: 0, host: '127.0.0.1' }, () => visit(app.server));`,
};

const shared = `function traced() { throw new TypeError('in a function'); }
  /* @notrace */ function fail(url) {
    if (url === '/traced') traced();
    throw Object.assign(new RangeError('inline'), url === '/client' && { status: 400, statusCode: 400 });
  }
  /* @notrace */ async function visit(server) {
    for (const path of ['/inline', '/traced', '/client']) await (await fetch('http://127.0.0.1:' + server.address().port + path)).text();
    server.close(); server.closeAllConnections();
  }`;

describe.each(['test', 'test/older-majors'])('with the libraries of %s', (under) => {
  test.each(Object.keys(apps))(
    "an error that %s answers with a 500 is on the request's span",
    async (name) => {
      const { spans, stderr } = await traceApp({ 'app.js': shared + apps[name] }, { under });
      const served = (path) => spans.find((span) => span.attributes['url.path'] === path);
      expect(stderr).toBe('');
      expect(served('/inline')).toMatchObject({
        statusMessage: 'inline',
        attributes: { 'error.type': 'RangeError' },
        events: [{ name: 'exception' }],
      });
      expect(served('/traced')).toMatchObject({
        attributes: { 'error.type': 'TypeError' },
        events: [],
      });
      expect(served('/client')).toMatchObject({ failed: false, events: [] });
    },
  );
});
