// Builds the workspace in the current folder: one CommonJS file for each of its `exports`.
// Other workspaces stay separate files, so each is loaded once, and only when first needed.
import { build } from 'esbuild';
import { readFileSync, rmSync, writeFileSync } from 'node:fs';
import { builtName } from './entries.mjs';

const manifest = JSON.parse(readFileSync('package.json', 'utf8'));
const root = JSON.parse(readFileSync('../../package.json', 'utf8'));

const siblingFiles = {
  name: 'sibling-files',
  setup(bundler) {
    bundler.onResolve({ filter: /^@callspan\// }, ({ path }) => ({
      path: `./${builtName(path)}.js`,
      external: true,
    }));
  },
};

// oxc-parser is ESM only, and a load hook cannot wait for an import. Its JavaScript is bundled,
// and finds the native binding from where the real package is installed.
const oxcAsCommonJs = {
  name: 'oxc-as-commonjs',
  setup(bundler) {
    bundler.onLoad({ filter: /oxc-parser[\\/]src-js[\\/].*\.js$/ }, ({ path }) => ({
      contents: readFileSync(path, 'utf8')
        .replaceAll(
          'import.meta.url',
          'require("node:module").createRequire(__filename).resolve("oxc-parser")',
        )
        .replace(/^const require = createRequire\(.*$/m, (line) =>
          line.replace('const require', 'const load'),
        )
        .replace(/(?<![.\w])require\((?!"node:module")/g, 'load('),
    }));
  },
};

rmSync('dist', { recursive: true, force: true });
const { metafile } = await build({
  entryPoints: Object.entries(manifest.exports).map(([subpath, file]) => ({
    in: file,
    out: builtName(manifest.name + subpath.slice(1)),
  })),
  outdir: 'dist',
  bundle: true,
  format: 'cjs',
  platform: 'node',
  target: 'node20',
  // The ESM builds of the OpenTelemetry packages can be tree-shaken.
  mainFields: ['module', 'main'],
  conditions: ['module'],
  external: ['@opentelemetry/api'],
  define: { CALLSPAN_VERSION: JSON.stringify(root.version) },
  legalComments: 'inline',
  metafile: true,
  plugins: [siblingFiles, oxcAsCommonJs],
  logLevel: 'warning',
});

const bundled = Object.values(metafile.outputs)
  .flatMap((output) => Object.keys(output.inputs))
  .map((input) => /^.*node_modules\/(?:@[^/]+\/)?[^/]+/.exec(input)?.[0])
  .filter(Boolean);
writeFileSync('dist/bundled.json', JSON.stringify([...new Set(bundled)]));
