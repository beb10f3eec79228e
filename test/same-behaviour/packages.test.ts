import { expect, test } from 'vitest';
import { runNode, traceApp } from '../harness/app';

/** Real work for each package, as an ES module. `read` gives the text of an installed file. */
const work = {
  lodash: `const _ = require('lodash');
    const rows = _.times(300, (i) => ({ id: i, tag: _.camelCase('tag number ' + (i % 7)), deep: { n: [i, [i * i]] } }));
    show(_(rows).groupBy('tag').mapValues((group) => _.sumBy(group, 'deep.n[1][0]')).value());
    show(_.isEqual(_.cloneDeep(rows), rows), _.merge({}, ...rows), _.orderBy(rows, ['tag', 'id'], ['desc']).slice(0, 9));
    show(_.template('<% _.each(list, (x) => { %><%- x %>;<% }) %>')({ list: ['<a>', 'b'] }), _.curry((a, b) => a + b)(1)(2));
    show(_.isNative(Math.max), _.isPlainObject({}), _.attempt(_.debounce, 5).message);`,
  acorn: `const { parse } = await import('acorn');
    show(parse(read('semver/classes/range.js'), { ecmaVersion: 'latest', locations: true }));
    try { parse('let a; let a', { ecmaVersion: 'latest' }); } catch (e) { show(e.message, e.loc); }`,
  semver: `const semver = require('semver');
    const versions = Array.from({ length: 200 }, (_, i) => [i % 4, i % 11, i % 7].join('.') + (i % 5 ? '' : '-rc.' + i));
    for (const range of ['^1.2', '~2.3 || >=3.9.0-0', '1 - 2.5', 'nonsense'])
      show(semver.validRange(range), semver.maxSatisfying(versions, range), versions.filter((v) => semver.satisfies(v, range)));
    show(semver.sort(versions), semver.subset('^1.5', '1.x'), semver.inc('1.0.0', 'premajor', 'beta'));`,
  marked: `const { marked } = await import('marked');
    show(marked.parse(read('semver/README.md')));
    show(await marked.parse('*a* [b](c)', { async: true, walkTokens: async (token) => show(token.type) }));`,
  express: `const express = require('express');
    const app = express().use(express.json());
    app.use('/items', express.Router().post('/:id', (req, res) => res.status(201).json([req.params, req.query, req.body])));
    app.get('/fails', async () => { throw new Error('no'); });
    app.use((error, req, res, next) => res.status(error.status ?? 500).send(error.name));
    const server = app.listen(0, '127.0.0.1');
    await new Promise((resolve) => server.on('listening', resolve));
    const post = (body) => ({ method: 'POST', body, headers: { 'content-type': 'application/json' } });
    for (const [path, init] of [['/items/7?a=1', post('{"n":1}')], ['/items/7', post('{')], ['/fails'], ['/missing']]) {
      const response = await fetch('http://127.0.0.1:' + server.address().port + path, init);
      show(response.status, [...response.headers].filter(([name]) => name !== 'date'), await response.text());
    }
    server.close();`,
  typescript: `const ts = require('typescript');
    const source = \`enum Size { S, M } interface Box<T> { value: T }
      export class Shelf<T extends Box<number>> { #items: T[] = []; async *all() { yield* this.#items; } }
      const wrong: Box<string> = { value: Size.M }; export const { value = 1, ...rest } = { value: 2, other: wrong };\`;
    const options = { target: ts.ScriptTarget.ES2015, lib: ['lib.es5.d.ts'], types: [], strict: true, skipLibCheck: true, sourceMap: true };
    const host = ts.createCompilerHost(options);
    host.readFile = (file) => (file === 'shelf.ts' ? source : ts.sys.readFile(file));
    const program = ts.createProgram(['shelf.ts'], options, host);
    show(ts.formatDiagnostics(ts.getPreEmitDiagnostics(program), host));
    program.emit(undefined, (file, text) => show(file, text));`,
  'js-yaml': `const yaml = require('js-yaml');
    const text = yaml.dump(JSON.parse(read('express/package.json')));
    show(text, yaml.load(text), yaml.load('a: &x [1, 0x1f, 2001-01-01]\\nb: *x\\nc: |\\n  line'));
    try { yaml.load('a: [1'); } catch (e) { show(e.message); }`,
  ajv: `const Ajv = require('ajv');
    const validate = new Ajv({ allErrors: true, useDefaults: true }).compile({ type: 'object', required: ['id'],
      properties: { id: { type: 'integer', minimum: 1 }, tag: { enum: ['a'], default: 'a' }, parts: { type: 'array', items: { $ref: '#' } } } });
    for (const data of [{ id: 1 }, { id: 0, parts: [{ tag: 'b' }] }]) show(validate(data), validate.errors, data);
    show(String(validate));`,
  postcss: `const postcss = require('postcss');
    const rem = { postcssPlugin: 'rem', async Declaration(d) { d.value = d.value.replace(/(\\d+)px/g, (_, n) => n / 16 + 'rem'); } };
    const result = await postcss([rem]).process('@media (min-width: 1px) { a { margin: 8px 32px /* c */ } }'.repeat(30), { from: 'a.css', map: { inline: false } });
    show(result.css, result.map);
    try { postcss.parse('a {'); } catch (e) { show(e.message); }`,
  rxjs: `const rx = require('rxjs');
    async function* source() { for (let i = 0; i < 40; i++) yield i; throw new Error('end'); }
    show(await rx.lastValueFrom(rx.from(source()).pipe(rx.mergeMap(async (n) => n * n, 3), rx.bufferCount(4), rx.retry(1),
      rx.catchError((e) => rx.of(e.message)), rx.observeOn(rx.asapScheduler), rx.toArray())));`,
  'p-map': `const { default: pMap, pMapIterable } = await import('p-map');
    const mapper = async (n) => { for (let i = 0; i < n % 5; i++) await null; show(n); if (n === 17) throw new Error('17'); return n; };
    const numbers = [...Array(20).keys()];
    show(await pMap(numbers, mapper, { concurrency: 3, stopOnError: false }).catch((e) => e.errors.map(String)));
    for await (const n of pMapIterable(numbers.slice(0, 12), mapper, { concurrency: 4 })) show('got', n);`,
};

const prelude = `// @notrace-file
  import { readFileSync } from 'node:fs'; import { createRequire } from 'node:module';
  const require = createRequire(import.meta.url);
  const read = (file) => readFileSync('../../../node_modules/' + file, 'utf8');
  const show = (...values) => console.log(JSON.stringify(values));`;

test.each(Object.keys(work))(
  '%s gives the same output with all its functions traced',
  { timeout: 300_000 },
  async (name) => {
    const env = {
      CALLSPAN_INCLUDE: `node_modules/${name}/**`,
      CALLSPAN_ANONYMOUS: 'true',
    };
    // Under one root the package's calls are one trace, and stay within the cap on traces.
    const traced = await traceApp(
      {
        'app.mjs': `${prelude}\n(await import('./root.mjs')).root(async () => {\n${work[name]}\n});`,
        'root.mjs': 'export async function root(work) { await work(); }',
      },
      { env },
    );
    const untraced = await runNode(['app.mjs'], { cwd: traced.cwd });
    expect(untraced).toMatchObject({ stderr: '', code: 0 });
    expect(untraced.stdout.length).toBeGreaterThan(100);
    expect(traced).toMatchObject(untraced);
    const own = traced.spans.filter((span) =>
      span.attributes['code.file.path']?.includes(`node_modules/${name}/`),
    );
    expect(new Set(own.map((span) => span.name)).size).toBeGreaterThan(4);
  },
);
