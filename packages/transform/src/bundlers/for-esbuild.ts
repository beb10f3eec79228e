import type { BuildOptions } from 'esbuild';
import { dirname, extname, isAbsolute, relative } from 'node:path';
import type { UnpluginOptions } from 'unplugin';
import { pathOf } from '../source-map';
import { ModuleRewriter } from './module-rewriter';
import type { PluginOptions } from './options';

const fileOf = (id: string): string => id.replace(/\?.*/s, '');

export function forEsbuild(options: PluginOptions): Partial<UnpluginOptions> {
  let config: BuildOptions;
  let rewriter: ModuleRewriter;
  const isCode = (file: string): boolean =>
    /^[jt]sx?$/.test(config.loader?.[extname(file)] ?? 'js');
  return {
    esbuild: {
      // The build's own `loader` setting still decides, as for JSX in .js files.
      loader: 'default',
      config(given) {
        config = given;
        rewriter = new ModuleRewriter(config.absWorkingDir ?? process.cwd(), options);
      },
    },
    transformInclude: (id) => rewriter.handles(fileOf(id)) && isCode(fileOf(id)),
    transform(source, id) {
      const file = fileOf(id);
      const result = rewriter.rewrite(file, source, {
        platform:
          config.platform === 'node'
            ? 'node'
            : config.platform === 'neutral'
              ? undefined
              : 'browser',
        chainsMaps: false,
        defaultFormat: 'commonjs',
        warn: (message) => this.warn(message),
      });
      if (!result?.map) return result?.code;
      const sources = result.map.sources
        .map(pathOf)
        .map((path) =>
          isAbsolute(path) ? relative(dirname(file), path).replaceAll('\\', '/') : path,
        );
      return { code: result.code, map: { ...result.map, sources } };
    },
  };
}
