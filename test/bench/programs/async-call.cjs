// The cost of one call that ends later. argv: which function, calls in a batch, batches.
const { trace } = require('@opentelemetry/api');
const { cpu, report, turn } = require('./measure.cjs');

const [how, size, batches] = [process.argv[2], ...process.argv.slice(3).map(Number)];

// @notrace
async function later(n) {
  await null;
  return (n * 31 + 7) % 1009;
}

const ways = {
  awaits: async (n) => await later(n),
  returns: (n) => later(n),
};

async function batch(n) {
  for (let i = 0; i < size; i++) n = await ways[how](n);
  return n;
}

// @notrace
async function run(n) {
  for (let i = 0; i < batches; i++) {
    n = await trace
      .getTracer('bench')
      .startActiveSpan('batch', async (span) => [await batch(n), span.end()][0]);
    await turn();
  }
  return n;
}

void run(1).then(
  /* @notrace */ async (warm) => {
    const start = cpu();
    const output = await run(warm);
    report({ output, us: (cpu() - start) / (size * batches) });
  },
);
