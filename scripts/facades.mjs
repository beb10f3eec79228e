// The small files that `exports` points to. Each .mjs file is a view of the CommonJS one, so
// `require` and `import` share one state.
import { build } from 'esbuild';
import { builtName } from './entries.mjs';

const ownImportsOnly = {
  name: 'own-imports-only',
  setup(bundler) {
    bundler.onResolve({ filter: /./ }, ({ path, kind }) => {
      const isOwn = /^(\.|@callspan\/)/.test(path);
      const follow = kind === 'entry-point' || (kind === 'import-statement' && isOwn);
      return follow ? undefined : { external: true };
    });
  },
};

/** Read from the source: running an entry such as `register` would start tracing the build. */
async function exportedNames(source) {
  const { metafile } = await build({
    entryPoints: [source],
    bundle: true,
    format: 'esm',
    write: false,
    metafile: true,
    plugins: [ownImportsOnly],
    logLevel: 'error',
  });
  return Object.values(metafile.outputs)[0].exports;
}

/** The CommonJS and the ESM file of a public entry, as `[file, text]` pairs. */
export async function facades(entry, source) {
  const names = await exportedNames(source);
  const load = `require('./lib/${builtName(source)}.js')`;
  const isPlugin = names.join() === 'default';
  const commonJs = isPlugin
    ? [`module.exports = ${load}.default;`, 'module.exports.default = module.exports;']
    : [
        "Object.defineProperty(exports, '__esModule', { value: true });",
        names.length > 0 ? `const entry = ${load};` : `${load};`,
        ...names.map((name) => `exports.${name} = entry.${name};`),
      ];
  const named = names.filter((name) => name !== 'default');
  const esm = [
    named.length > 0
      ? `export { ${named.join(', ')} } from './${entry}.js';`
      : `import './${entry}.js';`,
  ];
  if (isPlugin) esm[0] = `export { default } from './${entry}.js';`;
  else if (names.includes('default')) {
    esm.push(`import entry from './${entry}.js';`, 'export default entry.default;');
  }
  return [
    [`${entry}.js`, `${commonJs.join('\n')}\n`],
    [`${entry}.mjs`, `${esm.join('\n')}\n`],
  ];
}
