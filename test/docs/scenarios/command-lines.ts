import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect } from 'vitest';
import { command } from '../pages';

const files = {
  'app.js': `function price() {}
    async function checkout() { price(); await new Promise((done) => setTimeout(done, 20)); }
    checkout().catch(console.error);`,
};
const TREE = expect.stringMatching(/^\[app\] trace .* 2 spans\ncheckout .* app.js:2\n└─ price /m);
const has = (text) => expect.stringContaining(text);
const fileIn = (cwd, name) => readFileSync(join(cwd, name), 'utf8');

export const commandLines = {
  'README: run prints each trace': {
    files,
    commands: [command('README', 'run app.js')],
    promises: { stderr: TREE, spans: [] },
  },
  'README: the flag sends traces over OTLP': {
    files,
    commands: [command('README', '--require')],
    promises: { spans: ['checkout', '  price'] },
  },
  'README: doctor names the line of a bug': {
    files: { 'app.js': 'async function save() {}\nsave();' },
    commands: [command('README', 'doctor')],
    promises: { code: 1, stderr: expect.stringMatching(/floating +1× +app.js:2/) },
  },
  'cli.md: the console exporter prints the same trees': {
    files,
    commands: [command('cli', '=console')],
    promises: { stderr: TREE, spans: [] },
  },
  'export.md, viewer.md: spans go to a file and nowhere else, and from there to a page': {
    files,
    commands: [
      command('export', '--out'),
      command('export', 'CALLSPAN_OUT'),
      command('viewer', '--html'),
    ],
    promises: { stderr: expect.any(String), spans: [] },
    check({ cwd }) {
      expect(fileIn(cwd, 'traces.jsonl').match(/"name":"checkout"/g)).toHaveLength(2);
      expect(fileIn(cwd, 'report.html')).toContain('checkout');
    },
  },
  'fleet.md: production is lean, under the name that is given': {
    files,
    commands: [command('fleet', 'NODE_ENV')],
    env: { CALLSPAN_MIN_DURATION_MS: '60000' },
    promises: { spans: ['checkout'], received: [{ resource: { 'service.name': 'storefront' } }] },
  },
  "coverage.md: a glob in node_modules adds to the app's own files": {
    files: {
      'app.js': `function main() { require('semver').valid(); } main();`,
      'node_modules/semver/index.js': 'exports.valid = function () {};',
    },
    commands: [command('coverage', 'CALLSPAN_INCLUDE')],
    promises: { stderr: expect.stringMatching(/^main .*\n└─ valid /m) },
  },
  'coverage.md: under tsx a span has the original line': {
    files: { 'app.ts': 'type Id = number;\n\nfunction find(id: Id) {}\nfind(1);' },
    commands: [command('coverage', 'tsx')],
    promises: { spans: ['find'], received: [{ attributes: { 'code.line.number': 3 } }] },
  },
  'blocked.md: the function that held the thread is named': {
    withExamples: true,
    commands: [command('blocked', 'doctor')],
    promises: { code: 1, stderr: has('at hashPassword (examples/doctor/blocked.js:6)') },
  },
  'breaks.md: the line that needs bind is named, and drawn': {
    withExamples: true,
    commands: [command('breaks', 'doctor')],
    promises: { code: 1, stderr: has('fix: At examples/doctor/breaks.js:17, wrap the callback') },
    check: ({ cwd }) => expect(fileIn(cwd, 'breaks.html')).toContain('GET /orders/2'),
  },
  ...Object.fromEntries(
    [
      ['loses context', 'three queries', [3, 0, 0]],
      ['is bound', 'fixed', [1, 1, 1]],
    ].map(([title, words, queries]) => [
      `libraries.md: the orders have ${queries.join(', ')} queries when the pool ${title}`,
      {
        withExamples: true,
        commands: [command('libraries', words)],
        promises: { stderr: has('loadOrder') },
        check({ stderr }) {
          const orders = stderr.split(/^loadOrder/m).slice(1);
          const counts = orders.map((tree) => tree.split(/[─├└] query /).length - 1);
          expect(counts.toSorted().toReversed()).toEqual(queries);
        },
      },
    ]),
  ),
};
