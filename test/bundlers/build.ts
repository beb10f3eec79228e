import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect } from 'vitest';
import { runNode } from '../harness/app';

export const BUNDLERS = ['esbuild', 'rollup', 'vite', 'webpack'];

// Each is what a user of that bundler would write, given the variables of `bundle` below.
const SCRIPTS = {
  esbuild: `
    import { build } from 'esbuild';
    import callspan from 'callspan/esbuild';
    // esbuild leaves CommonJS packages in an ES module without a require for Node's built-ins.
    const js = "import { createRequire as r } from 'node:module'; const require = r(import.meta.url);";
    await build({
      entryPoints: [entry], outfile: 'out/' + output, bundle: true, sourcemap: true, format, minify,
      platform: browser ? 'browser' : 'node',
      banner: format === 'esm' && !browser ? { js } : {},
      plugins: [callspan(options)],
    });`,
  rollup: `
    import { rollup } from 'rollup';
    import commonjs from '@rollup/plugin-commonjs';
    import json from '@rollup/plugin-json';
    import resolve from '@rollup/plugin-node-resolve';
    import { transform } from 'esbuild';
    import callspan from 'callspan/rollup';
    const compile = (code, id) =>
      /\\.tsx?$/.test(id) ? transform(code, { loader: 'tsx', sourcemap: true }) : null;
    const renderChunk = (code) => (minify ? transform(code, { minify, sourcemap: true }) : null);
    const bundle = await rollup({
      input: entry,
      plugins: [
        { name: 'compile', transform: compile, renderChunk },
        resolve(browser ? { browser } : { preferBuiltins: true, exportConditions: ['node'] }),
        commonjs(), json(),
        callspan({ paths: browser ? undefined : 'absolute', ...options }),
      ],
      onwarn: (warning) => warning.code === 'CIRCULAR_DEPENDENCY' || console.warn(warning.message),
    });
    await bundle.write({ file: 'out/' + output, format, sourcemap: true });`,
  vite: `
    import { build } from 'vite';
    import callspan from 'callspan/vite';
    await build({
      logLevel: 'warn', plugins: [callspan(options)], ssr: { noExternal: true },
      build: {
        ssr: !browser, outDir: 'out', sourcemap: true, minify,
        rollupOptions: { input: entry, output: { format, entryFileNames: output } },
      },
    });`,
  webpack: `
    import { createRequire } from 'node:module';
    const require = createRequire(import.meta.url);
    const callspan = require('callspan/webpack');
    require('webpack')({
      entry: './' + entry, mode: 'production', target: browser ? 'web' : 'node20', devtool: 'source-map',
      optimization: { minimize: minify },
      experiments: { outputModule: format === 'esm' },
      output: { path: process.cwd() + '/out', filename: output, module: format === 'esm' },
      module: { rules: [{ test: /\\.tsx?$/, loader: 'ts-loader', options: { transpileOnly: !checkTypes } }] },
      plugins: [callspan(options)],
    }, (error, stats) => {
      if (error) throw error;
      const { errors, warnings } = stats.toJson('errors-warnings');
      for (const { moduleName, message } of [...errors, ...warnings]) console.warn(moduleName, message);
      process.exitCode = stats.hasErrors() ? 1 : 0;
    });`,
};

/** Bundles `entry` in a process of its own. Gives the bundle's path and the build's warnings. */
export async function bundle(bundler, cwd, entry, settings = {}) {
  const { format = 'cjs' } = settings;
  const output = format === 'cjs' ? 'app.cjs' : 'app.mjs';
  const defaults = { options: {}, minify: false, browser: false, checkTypes: false };
  const variables = { entry, output, format, ...defaults, ...settings };
  const declared = `const { ${Object.keys(variables)} } = ${JSON.stringify(variables)};`;
  writeFileSync(join(cwd, 'build.mjs'), declared + SCRIPTS[bundler]);
  const { code, stderr } = await runNode(['build.mjs'], { cwd, env: { NO_COLOR: '1' } });
  expect(code, stderr).toBe(0);
  return { file: join(cwd, 'out', output), warnings: stderr };
}
