import { build } from 'esbuild';
import { once } from 'node:events';
import { readFileSync } from 'node:fs';
import { createServer } from 'node:http';
import { createRequire } from 'node:module';
import { join } from 'node:path';
import { onTestFinished } from 'vitest';
import { root, writeApp } from '../harness/app';
import { decodeSpans } from '../harness/otlp';

export const standalone = readFileSync(join(root, 'dist/lib/web.min.js'), 'utf8');
export const patiently = { timeout: 30_000 };

/** Serves `files` on loopback. It is a collector too, and answers any other path with an echo. */
export async function serve(files = {}) {
  const site = { spans: [], requests: [] };
  const server = createServer(async (request, response) => {
    const chunks = [];
    for await (const chunk of request) chunks.push(chunk);
    const { url, method, headers } = request;
    const body = Buffer.concat(chunks).toString();
    response.setHeader('access-control-allow-origin', '*');
    response.setHeader('access-control-allow-headers', '*');
    response.setHeader('content-type', url.endsWith('.js') ? 'text/javascript' : 'text/html');
    if (url in files) return response.end(files[url]);
    site.requests.push({ url, method, headers, body });
    if (url === '/v1/traces' && body) site.spans.push(...decodeSpans(body, 'json'));
    if (url === '/hang-up') return request.socket.destroy();
    if (url === '/missing') response.statusCode = 404;
    response.end(JSON.stringify({ method, headers, body }));
  });
  await once(server.listen(0, '127.0.0.1'), 'listening');
  onTestFinished(() => void server.close().closeAllConnections());
  return Object.assign(site, { url: `http://127.0.0.1:${server.address().port}` });
}

/** Opens a page with two buttons, the script-tag build and then `app`. */
export async function visit(page, app) {
  const site = await serve({
    '/': `<link rel=icon href=data:,><button id=a>a</button><button id=b>b</button>
      <script src=/callspan.js></script><script src=/app.js></script>`,
    '/callspan.js': standalone,
    '/app.js': app,
  });
  await page.goto(site.url);
  return site;
}

/** `source` as the esbuild plugin builds it. */
export async function transformed(source) {
  const plugin = createRequire(import.meta.url)('callspan/esbuild').default;
  const { outputFiles } = await build({
    absWorkingDir: writeApp({ 'app.js': source }),
    entryPoints: ['app.js'],
    bundle: true,
    write: false,
    plugins: [plugin()],
  });
  return outputFiles[0].text;
}

/** One line that starts tracing. What is logged goes to `logged`, and findings to `found`. */
export const start = (options = '') =>
  `globalThis.logged = []; globalThis.found = []; globalThis.tracing = callspan.startTracing({ endpoint: '/', serviceName: 'page', logger: { warn: logged.push.bind(logged), error: found.push.bind(found) }, ${options} });`;
