import { cpSync } from 'node:fs';
import { join, relative } from 'node:path';
import { root, runNode, writeApp } from '../harness/app';
import { startCollector } from '../harness/collector';
import { installUpstream } from '../peers/upstream';

/** Upstream's 2.x line on Node 20, and its 3.x line on newer ones. */
export const upstream = installUpstream();

/**
 * Writes an app that finds upstream's packages. callspan is installed in it, and so uses the same
 * API as they do, unless `ownApi` leaves it with the repository's.
 */
export function writeBesideUpstream(files, { ownApi = false } = {}) {
  const cwd = writeApp(files, { under: relative(root, upstream.folder) });
  for (const name of ownApi ? [] : ['package.json', 'dist']) {
    cpSync(join(root, name), join(cwd, 'node_modules/callspan', name), { recursive: true });
  }
  return cwd;
}

/** Runs the first of `files`, and adds the `spans` that a collector received. */
export async function traceBesideUpstream(files, flags, { env, ownApi } = {}) {
  const collector = await startCollector();
  const result = await runNode([...flags.split(' ').filter(Boolean), Object.keys(files)[0]], {
    cwd: writeBesideUpstream(files, { ownApi }),
    env: { ...collector.env, ...upstream.env, ...env },
  });
  return { ...result, spans: collector.spans };
}

/** The spans of the trace that has a span of this name. */
export function traceWith(spans, name) {
  const traceId = spans.find((span) => span.name === name)?.traceId;
  return spans.filter((span) => span.traceId === traceId);
}

/** `scope kind` of each HTTP span, sorted. */
export function httpSpans(spans) {
  return spans
    .filter((span) => span.attributes['http.request.method'] && span.kind !== 'internal')
    .map(
      (span) =>
        `${span.scope.replace('@opentelemetry/instrumentation-', 'upstream/')} ${span.kind}`,
    )
    .sort();
}

/** Serves one fetch and one http.get. Both push to a queue, which only the second one sets going. */
export const shop = `const express = require('express');
  const http = require('node:http');
  function price() {}
  function reserve(task, done) { done(); }
  const queue = require('fastq')(reserve, 1);
  queue.pause();
  const app = express();
  app.all('/items/:id', function getItem(request, response) {
    request.resume().on('end', function onEnd() {
      for (let i = 0; i < 30; i++) price();
      queue.push({}, () => response.end());
      if (queue.length() === 2) queue.resume();
    });
  });
  const server = app.listen(0, '127.0.0.1', () => {
    const url = 'http://127.0.0.1:' + server.address().port + '/items/';
    Promise.all([
      fetch(url + 1, { method: 'POST', body: 'x' }).then((response) => response.text()),
      new Promise((resolve) => http.get(url + 2, (response) => response.resume().on('end', resolve))),
    ]).then(() => server.close().closeAllConnections());
  });`;

/** No call counts as slow, so that folding does not depend on the machine's load. */
export const steady = { CALLSPAN_MIN_DURATION_MS: '10000' };
