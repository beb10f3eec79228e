// argv: how deep to go. The calls are the same in number, whatever the depth.
const { cpu, report } = require('./measure.cjs');

const depth = Number(process.argv[2]);

function descend(n) {
  return n === 0 ? 0 : descend(n - 1) + 1;
}

function main() {
  let sum = 0;
  for (let i = 0; i < 1_000_000 / depth; i++) sum += descend(depth);
  return sum;
}

main();
const start = cpu();
report({ output: main(), us: (cpu() - start) / 1_000_000 });
