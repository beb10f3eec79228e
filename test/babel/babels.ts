import { readdirSync, readFileSync, writeFileSync } from 'node:fs';
import { createRequire } from 'node:module';
import { join } from 'node:path';
import semver from 'semver';
import { root } from '../harness/app';
import { installPeer } from '../peers/install';

/** The Babel that is installed in `folder`, with its presets by their short names. */
export function babelIn(folder) {
  const require = createRequire(join(folder, 'package.json'));
  const core = require('@babel/core');
  return {
    version: core.version,
    preset: (name, options = {}) => [require.resolve(`@babel/preset-${name}`), options],
    plugin: (name, options = {}) => [require.resolve(`@babel/plugin-${name}`), options],
    compile: (source, filename, config = {}) =>
      core.transformSync(source, {
        filename,
        cwd: root,
        configFile: false,
        babelrc: false,
        ...config,
      }),
  };
}

export const babel7 = babelIn(root);

/** Babel 8 is among them on the Nodes that it supports. */
export const babels = semver.satisfies(process.version, '^22.18.0 || >=24.11.0')
  ? [babel7, babelIn(installPeer('babel8'))]
  : [babel7];

function compilePrograms(babel, folder, config) {
  for (const name of readdirSync(join(folder, 'programs'), { recursive: true })) {
    if (!/\.[cm]?js$/.test(name)) continue;
    const file = join(folder, 'programs', name);
    const { code } = babel.compile(readFileSync(file, 'utf8'), file, {
      sourceType: name.endsWith('.mjs') ? 'module' : 'script',
      parserOpts: { allowReturnOutsideFunction: true },
      retainLines: true,
      ...config,
    });
    writeFileSync(file, code);
  }
}

/** For test/same-behaviour: one build, with our plugin and without it. The load hooks stay out. */
export function throughBabel(babel, presets = []) {
  const baseline = async (folder) => compilePrograms(babel, folder, { presets });
  async function tracing(folder, env) {
    const flag = (name) => (env[name] === undefined ? undefined : env[name] === 'true');
    const options = {
      instrumentAnonymous: flag('CALLSPAN_ANONYMOUS'),
      traceArguments: flag('CALLSPAN_ARGS'),
    };
    compilePrograms(babel, folder, { presets, plugins: [['callspan/babel', options]] });
    writeFileSync(join(folder, 'no-hooks.cjs'), "process.env.CALLSPAN_EXCLUDE = '**';");
    return ['--require', './no-hooks.cjs', '--require', 'callspan/register'];
  }
  return { tracing, baseline };
}
