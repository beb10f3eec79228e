import { join } from 'node:path';
import type { UnpluginOptions } from 'unplugin';
import type { PluginOptions } from './options';

/** Plain data, so that webpack's cache can compare it. */
export interface LoaderOptions {
  stage: 'pre' | 'post';
  options: PluginOptions;
}

/** unplugin's own loader drops the map of the first loader to run, so this adds ours. */
export function forWebpack(options: PluginOptions): Partial<UnpluginOptions> {
  return {
    webpack(compiler) {
      const loader = join(__dirname, 'transform-webpack-loader.js');
      for (const stage of ['pre', 'post'] as const) {
        compiler.options.module.rules.push({
          test: /\.([cm]?[jt]s|[jt]sx)$/,
          enforce: stage,
          use: [{ loader, options: { stage, options } satisfies LoaderOptions }],
        });
      }
    },
  };
}
