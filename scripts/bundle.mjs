// Builds the workspace in the current folder: one CommonJS file for each of its `exports`.
// Other workspaces stay separate files, so each is loaded once, and only when first needed.
import { build } from 'esbuild';
import { readFileSync, rmSync, writeFileSync } from 'node:fs';
import { createRequire } from 'node:module';
import { builtFiles, builtName, isForBrowsers } from './entries.mjs';
import { packageFolders } from './notices.mjs';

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

// oxc-parser is ESM only: a load hook cannot wait for an import, and Node 22.12 warns on requiring
// it. So its JavaScript is bundled. That still looks for the native binding from where the real
// package is installed, the only place from which pnpm lets it be seen.
const oxcAsCommonJs = {
  name: 'oxc-as-commonjs',
  setup(bundler) {
    bundler.onLoad({ filter: /oxc-parser[\\/]src-js[\\/].*\.js$/ }, ({ path }) => ({
      contents: readFileSync(path, 'utf8').replaceAll(
        'createRequire(import.meta.url)',
        'createRequire(createRequire(__filename).resolve("oxc-parser"))',
      ),
    }));
  },
};

// The require hook needs Node's cache and resolver. In an app's bundle, `require` is not Node's.
const nodesOwnRequire = {
  name: 'nodes-own-require',
  setup(bundler) {
    bundler.onLoad({ filter: /require-in-the-middle[\\/]index\.js$/ }, ({ path }) => ({
      contents: `${readFileSync(path, 'utf8').replace(/\brequire\.(?=cache|resolve)/g, 'ownRequire.')}
        const ownRequire = Module.createRequire(process.execPath);`,
    }));
  },
};

// In an app's bundle, the minifier of webpack 5.114 turns a function's closing `return;` in this
// file into `a ? b : }`, and the whole bundle does not parse.
const noBareReturn = {
  name: 'no-bare-return',
  setup(bundler) {
    bundler.onLoad({ filter: /propagator-b3[\\/].*B3MultiPropagator\.js$/ }, ({ path }) => ({
      contents: readFileSync(path, 'utf8').replace(/\breturn;(?=\n\})/g, 'return undefined;'),
    }));
  },
};

// The API exports through getters, and esbuild adds another to each. They are read once, at load.
const API = '@opentelemetry/api';
const apiNames = Object.keys(createRequire(import.meta.url)(API)).filter((it) => it !== 'default');
const apiAsConstants = {
  name: 'api-as-constants',
  setup(bundler) {
    bundler.onResolve({ filter: /^@opentelemetry\/api$/ }, ({ path, namespace }) =>
      namespace === 'constants' ? undefined : { path, namespace: 'constants', sideEffects: false },
    );
    bundler.onLoad({ filter: /./, namespace: 'constants' }, () => ({
      contents: [
        `const api = require('${API}');`,
        ...apiNames.map((name) => `export const ${name} = /* @__PURE__ */ (() => api.${name})();`),
      ].join('\n'),
    }));
  },
};

const common = {
  bundle: true,
  format: 'cjs',
  conditions: ['module'],
  define: { CALLSPAN_VERSION: JSON.stringify(root.version) },
  metafile: true,
  logLevel: 'warning',
};

const inputsOf = ({ outputs }) =>
  Object.values(outputs).flatMap(({ inputs }) => Object.keys(inputs));
const inlinedInputs = [];

const inlinedAs = {
  '?source': { platform: 'node', target: 'node20', minifyWhitespace: true },
  '?browser': { platform: 'browser', target: 'es2022', format: 'iife', minify: true },
};

// `import text from './file.ts?source'` gives that file, bundled with all it needs, as a string.
// `?browser` does the same for a page's script or style sheet.
const asSource = {
  name: 'as-source',
  setup(bundler) {
    bundler.onLoad({ filter: /\.(tsx?|css)$/ }, async ({ path, suffix }) => {
      if (!inlinedAs[suffix]) return undefined;
      const { outputFiles, metafile } = await build({
        ...common,
        entryPoints: [path],
        ...inlinedAs[suffix],
        mainFields: ['module', 'main'],
        write: false,
      });
      inlinedInputs.push(...inputsOf(metafile));
      return { contents: outputFiles[0].text, loader: 'text' };
    });
  },
};

const injected = {
  '@callspan/sdk': ['../../scripts/captured-globals.mjs'],
  '@callspan/web': ['./src/performance.ts'],
};

// esbuild exports through two getters, which V8 cannot inline: they took 3 µs of each request.
// They also list what an app has added to Object.prototype, which must not be read.
const plainExports = {
  footer: {
    js: `module.exports = Object.defineProperty({ ...Object.fromEntries(Object.keys(module.exports).filter((key) => !(key in {})).map((key) => [key, module.exports[key]])) }, "__esModule", { value: true });`,
  },
};

const forScriptTag = { format: 'iife', globalName: 'callspan', minify: true, external: [] };

/** After esbuild, terser takes another 1 kB off the gzipped size. */
async function shrink(file) {
  const { minify } = await import('terser');
  writeFileSync(file, (await minify(readFileSync(file, 'utf8'), { ecma: 2020 })).code);
}

/** Returns the files that went into the bundle. */
async function bundle(specifier, file, output) {
  const platform = isForBrowsers(specifier) ? 'browser' : 'node';
  const { metafile, warnings } = await build({
    ...common,
    entryPoints: [file],
    outfile: `dist/${output}`,
    format: output.endsWith('.mjs') ? 'esm' : 'cjs',
    platform,
    target: platform === 'node' ? 'node20' : 'es2022',
    // The ESM builds of the OpenTelemetry packages can be tree-shaken.
    mainFields: [...(platform === 'node' ? [] : ['browser']), 'module', 'main'],
    external: [API],
    inject: injected[specifier] ?? [],
    legalComments: 'inline',
    plugins:
      platform === 'node'
        ? [siblingFiles, apiAsConstants, oxcAsCommonJs, nodesOwnRequire, noBareReturn, asSource]
        : [],
    ...(platform === 'node' && plainExports),
    ...(output.endsWith('.min.js') && forScriptTag),
  });
  if (output.endsWith('.min.js')) await shrink(`dist/${output}`);
  // The build prints only when it fails, so a warning would go unseen.
  if (warnings.length > 0) process.exitCode = 1;
  return inputsOf(metafile);
}

rmSync('dist', { recursive: true, force: true });
const inputs = await Promise.all(
  Object.entries(manifest.exports).flatMap(([subpath, file]) => {
    const specifier = manifest.name + subpath.slice(1);
    return builtFiles(specifier).map((output) => bundle(specifier, file, output));
  }),
);
writeFileSync(
  'dist/bundled.json',
  JSON.stringify(packageFolders([...inputs.flat(), ...inlinedInputs])),
);
