// npm run bench -- [--node 20,24] [--rounds 5] [names of benchmarks]
import { availableParallelism, cpus, loadavg } from 'node:os';
import { parseArgs } from 'node:util';
import { calls } from './calls.mts';
import { openLab } from './lab.mts';
import { files, startUp } from './loading.mts';
import { acorn, semver } from './real-code.mts';
import { detectors, route } from './route.mts';
import { scaling } from './scaling.mts';

const ALL = [calls, semver, acorn, route, startUp, files, scaling, detectors];
const { values, positionals } = parseArgs({
  options: { node: { type: 'string', default: '20,24' }, rounds: { type: 'string', default: '5' } },
  allowPositionals: true,
});
const rounds = Number(values.rounds);
const chosen =
  positionals.length > 0 ? positionals.map((name) => ALL.find((it) => it.name === name)) : ALL;
if (chosen.includes(undefined) || !(rounds >= 1)) {
  console.error(
    `Give --rounds a number, and name benchmarks from: ${ALL.map((it) => it.name).join(', ')}`,
  );
  process.exit(2);
}

const sorted = (results, field) => results.map((result) => result[field]).sort((a, b) => a - b);
const median = (list) => (list[(list.length - 1) >> 1] + list[list.length >> 1]) / 2;
const figure = (value) => String(Number(value.toPrecision(3)));

function print({ title, field, also, ratios }, results) {
  const of = (name, which = field) => median(sorted(results[name], which));
  console.log(`\n${title}: median (least to most)`);
  for (const name of Object.keys(results)) {
    const list = sorted(results[name], field);
    const extra = also && results[name][0][also] ? `  (${figure(of(name, also))})` : '';
    console.log(
      `  ${name.padEnd(22)}${figure(of(name)).padStart(9)}  (${figure(list[0])} to ${figure(list.at(-1))})${extra}`,
    );
  }
  // Within a round, because the machine's speed differs more from one round to the next.
  const byRound = Array.from({ length: rounds }, (_, round) =>
    ratios((name, which = field) => results[name][round][which]),
  );
  for (const [index, [name, , { atMost, atLeast } = {}]] of byRound[0].entries()) {
    const list = sorted(
      byRound.map((all) => all[index]),
      1,
    );
    const ratio = median(list);
    const target = atMost ? `at most ${figure(atMost)}` : atLeast && `at least ${atLeast}`;
    const verdict = target
      ? `  ${target}: ${(atMost ? ratio <= atMost : ratio >= atLeast) ? 'met' : 'MISSED'}`
      : '';
    console.log(
      `  ${name} = ${figure(ratio)}  (${figure(list[0])} to ${figure(list.at(-1))})${verdict}`,
    );
  }
}

/**
 * A variant is an async function, or a generator that yields between slices of its work. Those take
 * turns slice by slice, so that a slow second of the machine falls on all of them alike.
 */
async function runRound(lab, variants, results) {
  const running = new Map();
  for (const [name, measure] of Object.entries(variants)) {
    const run = measure(lab);
    if (run.next) running.set(name, run);
    else results[name].push(await run);
  }
  while (running.size > 0) {
    for (const [name, run] of running) {
      const { done, value } = await run.next();
      if (!done) continue;
      results[name].push(value);
      running.delete(name);
    }
  }
}

console.log(
  `${availableParallelism()} × ${cpus()[0].model}, load ${loadavg()[0].toFixed(1)}, ${rounds} rounds`,
);
for (const major of values.node.split(',')) {
  const lab = await openLab(major);
  console.log(`\n== Node ${lab.version}, upstream ${lab.upstream}`);
  for (const benchmark of chosen) {
    const results = Object.fromEntries(Object.keys(benchmark.variants).map((name) => [name, []]));
    for (let round = 0; round < rounds; round++) await runRound(lab, benchmark.variants, results);
    print(benchmark, results);
  }
}
