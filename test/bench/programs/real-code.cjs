// CPU-bound work in real packages. argv: which work, and how many rounds of it.
const { readFileSync } = require('node:fs');
const { cpu, report, turn } = require('./measure.cjs');

if (process.env.NJSTRACE) {
  const Formatter = require(`${process.env.NJSTRACE}/lib/formatter.js`);
  const formatter = Object.assign(new Formatter(), { onEntry() {}, onExit() {} });
  require(process.env.NJSTRACE).inject({ formatter, files: ['**/node_modules/semver/**/*.js'] });
}

const works = {
  semver() {
    const semver = require('semver');
    const ranges = ['^1.2.3', '~2.4', '>=1.0.0 <3.0.0 || 5.x', '3.1.0 - 4.2.9', '^0.9.0-beta.1'];
    return function checkRanges() {
      let matches = 0;
      for (let i = 0; i < 10_000; i++) {
        if (semver.satisfies(`${i % 7}.${i % 11}.${i % 13}`, ranges[i % 5])) matches++;
      }
      return matches;
    };
  },
  acorn() {
    const acorn = require('acorn');
    const source = readFileSync(require.resolve('lodash/lodash.js'), 'utf8');
    return function parseLodash() {
      return acorn.parse(source, { ecmaVersion: 2020 }).body[1].end;
    };
  },
};

const work = works[process.argv[2]]();
const rounds = Number(process.argv[3]);

// @notrace
async function run() {
  let output = 0;
  for (let i = 0; i < rounds; i++) {
    if (i % 4 === 0) await turn();
    output += work();
  }
  return output;
}

void run().then(
  /* @notrace */ async () => {
    const start = cpu();
    const output = await run();
    report({ output, ms: (cpu() - start) / rounds / 1000 });
  },
);
