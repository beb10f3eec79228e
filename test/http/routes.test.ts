import { describe, expect, test } from 'vitest';
import { runScenario } from './scenario';

const express = `
  const ok = (req, res) => res.end();
  const app = express();
  app.get('/', ok);
  app.get('/users/:id', ok);
  app.get(['/one/:a', '/two/:b'], ok);
  app.get(/^\\/files\\/\\d+$/, ok);
  app.route('/chained/:id').get(ok);
  app.get('/fails/:id', () => { throw new Error('no'); });
  app.get('/passes/:first', (req, res, next) => next('route'));
  app.get('/passes/:second', ok);
  app.param('missing', (req, res) => res.status(404).end());
  app.get('/things/:missing', ok);
  const items = express.Router().get('/', ok).get('/:item', ok);
  const shop = express.Router().use((req, res, next) => setImmediate(next)).use('/items/', items);
  app.use('/shops/:shop', shop);
  app.use(['/a/:x', '/b/:y'], items);
  app.use(/^\\/v\\d+/, items);
  app.get('/shops/:id/after', ok);
  app.use('/admin/:realm', express().use('/deep', express().get('/jobs/:job', ok)));
  app.use(express.Router().get('/bare/:id', ok));
  app.use('/middleware', ok);
  app.use((error, req, res, next) => res.status(500).end());
  const to = await listen(createServer(app));`;

const expressRoutes = {
  '/': '/',
  '/users/7?q=1': '/users/:id',
  '/one/7': '/one/:a',
  '/two/7?q=1': '/two/:b',
  '/files/7': '/^\\/files\\/\\d+$/',
  '/chained/7': '/chained/:id',
  '/fails/7': '/fails/:id',
  '/passes/7': '/passes/:second',
  '/things/7': '/things/:missing',
  '/shops/7/items': '/shops/:shop/items',
  '/shops/7/items/8': '/shops/:shop/items/:item',
  '/shops/7/after': '/shops/:id/after',
  '/b/7/8': '/b/:y/:item',
  '/v7/8': '/^\\/v\\d+/:item',
  '/admin/7/deep/jobs/8': '/admin/:realm/deep/jobs/:job',
  '/bare/7': '/bare/:id',
  '/middleware/7': undefined,
  '/shops/7/nowhere': undefined,
  '/users/%E0': undefined,
};

const koa = `
  const ok = (ctx) => { ctx.body = 'ok'; };
  const items = new Router().get('/items/:item', ok);
  const guarded = new Router().use((ctx) => { ctx.status = 401; }).get('/secrets/:id', ok);
  const api = new Router({ prefix: '/api' })
    .get('/users/me', ok)
    .get('/users/:id', ok)
    .post('/posted', ok)
    .get('/fails/:id', (ctx) => ctx.throw(500))
    .use('/shops/:shop', items.routes());
  const app = new Koa().use(api.routes()).use(guarded.routes());
  app.silent = true;
  const to = await listen(createServer(app.callback()));`;

const koaRoutes = {
  '/api/users/7': '/api/users/:id',
  '/api/users/me': '/api/users/me',
  '/api/fails/7': '/api/fails/:id',
  '/api/shops/7/items/8': '/api/shops/:shop/items/:item',
  '/secrets/7': '/secrets/:id',
  '/api/posted': undefined,
  '/nowhere': undefined,
};

const fastify = `
  const ok = async () => 'ok';
  const app = Fastify();
  app.get('/users/:id', ok);
  app.get('/secrets/:id', { onRequest: async (request, reply) => reply.code(401).send() }, ok);
  app.register(async (shop) => {
    shop.setNotFoundHandler((request, reply) => reply.code(404).send());
    shop.register(async (items) => items.get('/:item', ok), { prefix: '/items' });
  }, { prefix: '/shops/:shop' });
  await app.ready();
  const to = await listen(app.server);`;

const fastifyRoutes = {
  '/users/7': '/users/:id',
  '/secrets/7': '/secrets/:id',
  '/shops/7/items/8': '/shops/:shop/items/:item',
  '/shops/7/nowhere': undefined,
  '/nowhere': undefined,
};

const older = 'test/older-majors';

describe.each([
  ['express 5', { express: 'express' }, express, expressRoutes, 'test'],
  ['express 4', { express: 'express' }, express, expressRoutes, older],
  ['koa 3 with @koa/router', { Koa: 'koa', Router: '@koa/router' }, koa, koaRoutes, 'test'],
  ['koa 3 with koa-router', { Koa: 'koa', Router: 'koa-router' }, koa, koaRoutes, 'test'],
  ['koa 2 with @koa/router', { Koa: 'koa', Router: '@koa/router' }, koa, koaRoutes, older],
  ['fastify 5', { Fastify: 'fastify' }, fastify, fastifyRoutes, 'test'],
  ['fastify 4', { Fastify: 'fastify' }, fastify, fastifyRoutes, older],
])('%s', (_, libraries, app, routes, under) => {
  test.each([
    ['required', 'app.cjs', '--require', ([name, from]) => `const ${name} = require('${from}');`],
    ['imported', 'app.mjs', '--import', ([name, from]) => `import ${name} from '${from}';`],
  ])('names server spans by route when %s', async (_, file, flag, load) => {
    const modules = Object.entries({ ...libraries, '{ createServer }': 'node:http' });
    const { servers } = await runScenario(
      `${app} for (const url of ${JSON.stringify(Object.keys(routes))}) await send(to, 'GET ' + url);`,
      { file, under, head: modules.map(load).join('\n'), flags: [flag, 'callspan/register'] },
    );
    expect(servers.map((span) => [span.name, span.attributes['http.route']])).toEqual(
      Object.values(routes).map((route) => [route ? `GET ${route}` : 'GET', route]),
    );
  });
});
