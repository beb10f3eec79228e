// The cost of one call. argv: how the call is made, calls in a batch, batches.
const { AsyncLocalStorage } = require('node:async_hooks');
const { createRequire } = require('node:module');
const { cpu, pause, report, turn } = require('./measure.cjs');

const [how, size, batches] = [process.argv[2], ...process.argv.slice(3).map(Number)];
const { trace } = createRequire(process.env.API_FROM ?? __filename)('@opentelemetry/api');
const tracer = trace.getTracer('bench');
const storage = new AsyncLocalStorage();
const attributes = {
  'code.function.name': 'step',
  'code.file.path': __filename,
  'code.line.number': 12,
};

function step(n) {
  return (n * 31 + 7) % 1009;
}

// @notrace
const ways = {
  /* @notrace */
  call: (n) => step(n),
  // The least that any tracer with context must do.
  /* @notrace */
  floor(n) {
    const frame = { parent: storage.getStore(), start: performance.now(), end: 0 };
    storage.enterWith(frame);
    try {
      return step(n);
    } finally {
      frame.end = performance.now();
      storage.enterWith(frame.parent);
    }
  },
  /* @notrace */
  span: (n) =>
    tracer.startActiveSpan('step', { attributes }, (span) => {
      try {
        return step(n);
      } finally {
        span.end();
      }
    }),
};

function batch(n) {
  const way = ways[how];
  for (let i = 0; i < size; i++) n = way(n);
  return n;
}

// @notrace
async function run(n, count) {
  for (let i = 0; i < count; i++) {
    n = tracer.startActiveSpan('batch', (span) => [batch(n), span.end()][0]);
    await turn();
  }
  // Exporting is part of the cost.
  await pause(Number(process.env.DRAIN_MS ?? 0));
  return n;
}

void run(1, batches).then(
  /* @notrace */ async (warm) => {
    const start = cpu();
    const output = await run(warm, batches);
    report({
      output,
      us: (cpu() - start) / (size * batches),
      rssMiB: process.memoryUsage.rss() / 2 ** 20,
    });
  },
);
