import { reportFault, warnOnce } from '@callspan/runtime';
import { once } from 'node:events';
import { createServer, type IncomingMessage, type ServerResponse } from 'node:http';
import type { AddressInfo } from 'node:net';
import type { TraceStore } from './data/store';
import { receive } from './otlp/receiver';
import { pageHtml } from './page';

const LOCAL = /^(localhost|127\.0\.0\.1|\[::1\])(:\d+)?$/i;
const LOCAL_ORIGIN = /^https?:\/\/(([\w-]+\.)*localhost|127\.0\.0\.1|\[::1\])(:\d+)?$/i;
const ANNOUNCE_MS = 200;
const MAX_PROBLEMS = 20;
const HEADERS = {
  'cache-control': 'no-store',
  'x-content-type-options': 'nosniff',
  'cross-origin-resource-policy': 'same-origin',
  'x-frame-options': 'DENY',
  'referrer-policy': 'no-referrer',
};

export interface Viewer {
  url: string;
  close(): Promise<void>;
}

function say(response: ServerResponse, status: number, text: string): void {
  response.writeHead(status, { 'content-type': 'text/plain; charset=utf-8' }).end(`${text}\n`);
}

/** Receives OTLP/HTTP and serves the page, on loopback only. Rejects if it cannot listen. */
export async function startViewer(
  store: TraceStore,
  port: number,
  notices: readonly string[],
): Promise<Viewer> {
  const watchers = new Set<ServerResponse>();
  const problems = new Set<string>();
  let announced = store.revision;

  function onProblem(problem: string): void {
    if (problems.size < MAX_PROBLEMS && problems.add(problem)) warnOnce(problem, problem);
  }

  /** A page on this machine may send spans, as one with callspan/web does. None may read them. */
  async function intake(request: IncomingMessage, response: ServerResponse): Promise<void> {
    const { origin } = request.headers;
    if (origin !== undefined) {
      if (!LOCAL_ORIGIN.test(origin))
        return say(response, 403, 'Only pages on localhost may send spans here.');
      response.setHeader('access-control-allow-origin', origin);
      response.setHeader(
        'access-control-allow-headers',
        request.headers['access-control-request-headers'] ?? '',
      );
    }
    if (request.method === 'OPTIONS')
      return void response.writeHead(204, { 'access-control-max-age': '600' }).end();
    if (request.method !== 'POST')
      return say(response.setHeader('allow', 'POST'), 405, 'Send spans by POST.');
    await receive(request, response, (spans) => store.add(spans), onProblem);
  }

  async function handle(request: IncomingMessage, response: ServerResponse): Promise<void> {
    const { host = '', origin, 'sec-fetch-site': site } = request.headers;
    // A foreign name that resolves to this machine would make a foreign page our own origin.
    if (!LOCAL.test(host)) return say(response, 403, 'Open the viewer as localhost or 127.0.0.1.');
    const [path = '', query] = request.url!.split(/\?(.*)/s);
    if (path === '/v1/traces') return intake(request, response);
    response.setHeaders(new Map(Object.entries(HEADERS)));
    if (request.method !== 'GET' && request.method !== 'HEAD')
      return say(response, 404, 'The viewer takes traces only, at /v1/traces.');
    if (path === '/')
      return void response
        .writeHead(200, { 'content-type': 'text/html; charset=utf-8' })
        .end(pageHtml({ notices }));
    if (
      (origin !== undefined && origin !== `http://${host}`) ||
      site === 'cross-site' ||
      site === 'same-site'
    ) {
      return say(response, 403, 'Other origins cannot read traces.');
    }
    if (path === '/api/changes') {
      response
        .writeHead(200, { 'content-type': 'text/event-stream' })
        .write(`data: ${store.revision}\n\n`);
      watchers.add(response.on('close', () => watchers.delete(response)));
      return;
    }
    const answer = path.startsWith('/api/')
      ? store.answer(path.slice(5), new URLSearchParams(query))
      : undefined;
    if (answer === undefined) return say(response, 404, 'Not found.');
    response.writeHead(200, { 'content-type': 'application/json' }).end(JSON.stringify(answer));
  }

  const server = createServer((request, response) => {
    handle(request, response).catch((error: unknown) => {
      reportFault('the viewer', error);
      response.destroy();
    });
  });
  await once(server.listen(port, '127.0.0.1'), 'listening');
  const timer = setInterval(() => {
    if (announced === store.revision) return;
    announced = store.revision;
    for (const watcher of watchers)
      if (!watcher.writableNeedDrain) watcher.write(`data: ${announced}\n\n`);
  }, ANNOUNCE_MS).unref();
  return {
    url: `http://127.0.0.1:${(server.address() as AddressInfo).port}`,
    async close() {
      clearInterval(timer);
      server.close().closeAllConnections();
      await once(server, 'close');
    },
  };
}
