import assert from 'node:assert/strict';
import { mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { program } from './lab.mts';

const starting = (tracer) => async (lab) => {
  const result = await lab.run(tracer, [program('empty.cjs')]);
  assert.deepEqual(result.spans, {});
  return result;
};
const added = (of, field) =>
  (of('callspan', field) - of('untraced', field)) / (of('upstream', field) - of('untraced', field));

export const startUp = {
  name: 'start-up',
  title: 'an empty script, wall ms (resident MiB)',
  field: 'wallMs',
  also: 'rssMiB',
  variants: {
    untraced: starting('none'),
    upstream: starting('upstream'),
    callspan: starting('callspan'),
  },
  ratios: (of) => [
    ['time: callspan adds / upstream adds', added(of, 'wallMs'), { atMost: 0.25 }],
    ['memory: callspan adds / upstream adds', added(of, 'rssMiB'), { atMost: 0.5 }],
  ],
};

/** A module of 60 lines, with a class and ten functions. */
function moduleText(n, type) {
  const functions = Array.from(
    { length: 8 },
    (_, i) =>
      `function step${i}(order) {\n  const total = order.items.length * ${n + i};\n  if (total < 0) throw new RangeError('negative total in step ${i}');\n  return { ...order, total };\n}\n`,
  );
  const service = `class Service {\n  constructor(db) {\n    this.db = db;\n  }\n\n  async load(id) {\n    return step0(await this.db.find(id));\n  }\n}\n`;
  const exported = `{ id: ${n}, Service, steps: [${functions.map((_, i) => `step${i}`).join(', ')}] }`;
  return [
    ...functions,
    service,
    `${type === 'cjs' ? 'module.exports =' : 'export default'} ${exported};\n`,
  ].join('\n');
}

function writeApp(count, type) {
  const folder = mkdtempSync(join(tmpdir(), 'callspan-bench-'));
  const ids = Array.from({ length: count }, (_, n) => n);
  for (const n of ids) writeFileSync(join(folder, `m${n}.${type}`), moduleText(n, type));
  const all =
    type === 'cjs'
      ? `module.exports = [${ids.map((n) => `require('./m${n}.cjs')`)}];`
      : `${ids.map((n) => `import m${n} from './m${n}.mjs';`).join('\n')}\nexport default [${ids.map((n) => `m${n}`)}];`;
  writeFileSync(join(folder, `all.${type}`), all);
  writeFileSync(
    join(folder, `main.${type}`),
    `const start = performance.now();
    const all = ${type === 'cjs' ? "require('./all.cjs')" : "(await import('./all.mjs')).default"};
    const ms = performance.now() - start;
    all.at(-1).steps[3]({ items: [] });
    console.log(JSON.stringify({ ms, output: all.reduce((sum, it) => sum + it.id, 0) }));`,
  );
  return folder;
}

/**
 * The time from the entry's first line until all files have loaded: in the first run, or the median
 * of `again` later ones.
 */
export const loadingFiles = (tracer, count, type, again, flags = []) =>
  async function* (lab) {
    const folder = writeApp(count, type);
    try {
      const results = [];
      for (let i = 0; i <= again; i++) {
        const env = { CALLSPAN_CACHE: join(folder, 'cache') };
        const result = await lab.run(tracer, [...flags, `main.${type}`], env, folder);
        assert.equal(result.output, (count * (count - 1)) / 2);
        assert.equal(result.spans.step3?.count, tracer === 'none' ? undefined : 1);
        if (i > 0 || again === 0) yield results.push(result);
      }
      const { ms } = results.sort((a, b) => a.ms - b.ms)[results.length >> 1];
      return { ms, us: (1000 * ms) / count };
    } finally {
      rmSync(folder, { recursive: true });
    }
  };

export const files = {
  name: 'files',
  title: 'loading 1,000 files, wall ms',
  field: 'ms',
  variants: {
    ...Object.fromEntries(
      ['cjs', 'mjs'].flatMap((type) => [
        [`${type} untraced`, loadingFiles('none', 1000, type, 5)],
        [`${type} first time`, loadingFiles('callspan', 1000, type, 0)],
        [`${type} second time`, loadingFiles('callspan', 1000, type, 5)],
      ]),
    ),
    'mjs empty hook': loadingFiles('none', 1000, 'mjs', 5, [
      '--require',
      program('empty-hook.cjs'),
    ]),
  },
  ratios: (of) => [
    ...['cjs', 'mjs'].map((type) => [
      `${type} second time / untraced`,
      of(`${type} second time`) / of(`${type} untraced`),
      { atMost: 1.5 },
    ]),
    ['mjs empty hook / untraced', of('mjs empty hook') / of('mjs untraced')],
  ],
};
