// Runs one program under one tracer, and checks what reached the collector.
import { execFileSync, spawn } from 'node:child_process';
import { once } from 'node:events';
import { existsSync } from 'node:fs';
import { createServer } from 'node:http';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { decodeRequest } from '../harness/otlp';
import { installUpstream } from '../peers/upstream';

const here = fileURLToPath(new URL('.', import.meta.url));
const root = join(here, '../..');
export const program = (name) => join(here, 'programs', name);

/** That Node's newest release, from the `node` package on npm. */
function nodeOf(major) {
  const folder = join(here, '.nodes', major);
  const binary = join(folder, 'node_modules/node/bin/node');
  if (!existsSync(binary)) {
    console.error(`Installing Node ${major}...`);
    execFileSync('npm', ['install', '--prefix', folder, '--no-save', `node@${major}`], {
      stdio: 'ignore',
    });
  }
  return binary;
}

export async function openLab(major) {
  const node = nodeOf(major);
  const version = execFileSync(node, ['-p', 'process.versions.node'], { encoding: 'utf8' }).trim();
  const upstream = installUpstream(version);
  const tracers = {
    none: { flags: [], env: {} },
    callspan: {
      flags: ['--require', join(root, 'dist/register.js')],
      env: { CALLSPAN_DETAIL: 'lean', CALLSPAN_EXIT_TIMEOUT_MS: '30000' },
    },
    upstream: {
      flags: ['--require', upstream.register],
      // With its default queue it would drop spans, and so do less work.
      env: {
        ...upstream.env,
        OTEL_BSP_MAX_QUEUE_SIZE: '1000000',
        OTEL_LOG_LEVEL: 'error',
        API_FROM: join(upstream.folder, 'package.json'),
      },
    },
  };

  /** `ended` gives the program's last line of output, its wall time, and the spans by name. */
  async function start(tracer, args, env = {}, cwd = root) {
    const bodies = [];
    // Bodies are decoded after a run, so that the collector takes no CPU from it.
    const collector = createServer(async (request, response) => {
      bodies.push(Buffer.concat(await request.toArray()));
      response.end();
    });
    await once(collector.listen(0, '127.0.0.1'), 'listening');
    const sending = {
      PATH: process.env.PATH,
      OTEL_EXPORTER_OTLP_ENDPOINT: `http://127.0.0.1:${collector.address().port}`,
    };
    const began = performance.now();
    const child = spawn(node, [...tracers[tracer].flags, ...args], {
      cwd,
      env: { ...sending, ...tracers[tracer].env, ...env },
      stdio: ['ignore', 'pipe', 'inherit', 'ipc'],
      timeout: 300_000,
    });
    const ended = Promise.all([child.stdout.toArray(), once(child, 'exit')]).then(
      ([chunks, [code]]) => {
        const wallMs = performance.now() - began;
        collector.close().closeAllConnections();
        if (code !== 0) throw new Error(`${tracer}: ${args.join(' ')} ended with ${code}`);
        const line = chunks
          .join('')
          .split('\n')
          .findLast((text) => text.startsWith('{'));
        return { ...JSON.parse(line ?? '{}'), wallMs, spans: spansByName(bodies) };
      },
    );
    return { child, ended };
  }

  /** Runs a program that waits for its turn between slices of its work, and yields at each. */
  async function* inTurns(...args) {
    const { child, ended } = await start(...args);
    const over = ended.then(() => false);
    while (await Promise.race([once(child, 'message'), over])) {
      yield;
      child.send('go');
    }
    return ended;
  }

  return {
    version,
    inTurns,
    upstream: upstream.version,
    start,
    run: async (...args) => (await start(...args)).ended,
  };
}

/** For each name: how many spans, and how many calls they say were left out. */
function spansByName(bodies) {
  const spans = {};
  for (const { resourceSpans } of bodies.map((body) => decodeRequest(body, { arrays: true }))) {
    for (const span of resourceSpans.flatMap((it) => it.scopeSpans).flatMap((it) => it.spans)) {
      const entry = (spans[span.name] ??= { count: 0, leftOut: 0 });
      entry.count++;
      entry.leftOut += Number(
        span.attributes.find(({ key }) => key === 'callspan.calls_left_out')?.value.intValue ?? 0,
      );
    }
  }
  return spans;
}
