import { forEsbuild } from './for-esbuild';
import { forRollup } from './for-rollup';
import { forWebpack } from './for-webpack';
import { checkOptions, type PluginOptions } from './options';

export { ModuleRewriter } from './module-rewriter';

const HOOKS = {
  vite: (options: PluginOptions) => forRollup(options, true),
  rollup: (options: PluginOptions) => forRollup(options, false),
  esbuild: forEsbuild,
  webpack: forWebpack,
};

/** The entries give it a type of their own: users have only their own bundler's types. */
export function createPlugin<Plugin>(
  bundler: keyof typeof HOOKS,
  options: PluginOptions = {},
): Plugin {
  checkOptions(options, `callspan/${bundler}`);
  // Its ES module needs `import.meta`, which our CommonJS build does not have.
  const { createUnplugin } = require('unplugin') as typeof import('unplugin');
  const hooks = options.enabled === false ? {} : HOOKS[bundler](options);
  const plugin = createUnplugin(() => ({ name: 'callspan', enforce: 'pre', ...hooks }));
  return plugin[bundler](undefined) as Plugin;
}
