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
  for (const [name, ratio, { atMost, atLeast } = {}] of ratios(of)) {
    const target = atMost ? `at most ${figure(atMost)}` : atLeast && `at least ${atLeast}`;
    const verdict = target
      ? `  ${target}: ${(atMost ? ratio <= atMost : ratio >= atLeast) ? 'met' : 'MISSED'}`
      : '';
    console.log(`  ${name} = ${figure(ratio)}${verdict}`);
  }
}

console.log(
  `${availableParallelism()} × ${cpus()[0].model}, load ${loadavg()[0].toFixed(1)}, ${rounds} rounds`,
);
for (const major of values.node.split(',')) {
  const lab = await openLab(major);
  console.log(`\n== Node ${lab.version}, upstream ${lab.upstream}`);
  for (const benchmark of chosen) {
    const results = {};
    // In turn, so that a slow minute of the machine falls on all of them alike.
    for (let round = 0; round < rounds; round++) {
      for (const [name, measure] of Object.entries(benchmark.variants))
        (results[name] ??= []).push(await measure(lab));
    }
    print(benchmark, results);
  }
  lab.close();
}
