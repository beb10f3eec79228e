import { ModuleRewriter } from '@callspan/transform/bundlers';
import type { LoaderContext } from 'webpack';
import { pathOf } from '../source-map';
import type { LoaderOptions } from './for-webpack';

type Context = LoaderContext<LoaderOptions>;

const rewriters = new WeakMap<LoaderOptions, ModuleRewriter>();

/** ts-loader would report type errors in generated code, so there we take what it has compiled. */
function stageFor({ loaders }: Context): LoaderOptions['stage'] {
  const checksTypes = loaders.some(
    ({ path, options }) => /[\\/]ts-loader[\\/]/.test(path) && !Object(options).transpileOnly,
  );
  return checksTypes ? 'post' : 'pre';
}

/** A loader may name a source by its whole request, as `loader!file?query`. */
function withPlainPaths(given: string | object): object {
  const map = (typeof given === 'string' ? JSON.parse(given) : given) as { sources?: string[] };
  return {
    ...map,
    sources: map.sources?.map((source) => source.replace(/^.*!(?=\/|\w:)|\?[^!]*$/gs, '')),
  };
}

export default function loader(
  this: Context,
  content: Buffer | string,
  map?: string | object,
  meta?: object,
): void {
  const settings = this.getOptions();
  const rewriter =
    rewriters.get(settings) ?? new ModuleRewriter(this.rootContext, settings.options);
  rewriters.set(settings, rewriter);
  const { resourcePath: file, _module: module, _compiler: compiler } = this;
  // A script may also be imported as text, or for its URL.
  const isCode = !module || module.type.startsWith('javascript');
  const result =
    isCode && settings.stage === stageFor(this) && rewriter.handles(file)
      ? rewriter.rewrite(file, String(content), {
          platform: (compiler?.platform?.node ?? this.target.includes('node')) ? 'node' : 'browser',
          map: map ? withPlainPaths(map) : undefined,
          chainsMaps: false,
          defaultFormat: module?.type === 'javascript/esm' ? 'module' : 'commonjs',
          warn: (message) => this.emitWarning(new Error(`callspan: ${message}`)),
        })
      : undefined;
  if (!result) return this.callback(null, content, map as never, meta as never);
  const own = result.map && { ...result.map, file, sources: result.map.sources.map(pathOf) };
  this.callback(null, result.code, (own ?? map) as never);
}

// Files that we pass on keep their bytes.
export const raw = true;
