import { messageOf, printable } from '@callspan/runtime';
import { existsSync } from 'node:fs';
import { isAbsolute, relative } from 'node:path';
import { isTransformed } from '../generated';
import type { BundledFile } from '../index';
import type { Language } from '../parse';
import { isCallspan, Selector } from '../select';
import type { SourceMap } from '../source-map';
import { hasPatch, libraryReport } from './library-report';
import type { PluginOptions } from './options';

const SCRIPT = /\.([cm]?[jt]s|[jt]sx)$/;
const DECLARATIONS = /\.d\.[cm]?ts$/;

/** What the bundler says of the module at hand. */
export interface Build extends Pick<BundledFile, 'map' | 'chainsMaps' | 'defaultFormat'> {
  /** Unset where the bundler does not know. */
  platform?: 'node' | 'browser';
  /** Set when the extension no longer tells. */
  language?: Language;
  warn(message: string): void;
}

/** Decides what each module of a build becomes. Whatever goes wrong, the build goes on. */
export class ModuleRewriter {
  private readonly selector: Selector;
  private readonly warned = new Set<string>();

  constructor(
    private readonly root: string,
    private readonly options: PluginOptions,
  ) {
    const { include = [], exclude = [] } = options;
    this.selector = new Selector({ root, include, exclude });
  }

  /** Whether `rewrite` may change the file. A virtual module has no place that a span could name. */
  handles(file: string): boolean {
    if (!isAbsolute(file) || !SCRIPT.test(file) || DECLARATIONS.test(file)) return false;
    return (this.selects(file) || hasPatch(file)) && existsSync(file);
  }

  /** Nothing if the file stays as it is. No `map` if text was only appended. */
  rewrite(
    file: string,
    source: string,
    build: Build,
  ): { code: string; map?: SourceMap } | undefined {
    try {
      const traces = this.selects(file) && !isTransformed(source);
      const { code = source, map } = traces ? this.trace(file, source, build) : {};
      const report =
        build.platform !== 'browser' && hasPatch(file) ? libraryReport(file, code) : '';
      return code === source && !report ? undefined : { code: code + report, map };
    } catch (error) {
      const why = error instanceof SyntaxError ? 'it cannot be parsed' : 'rewriting it failed';
      const cure = "Add it to the plugin's `exclude` to silence this.";
      this.warn(build, `${file} is built untraced, because ${why}: ${messageOf(error)}. ${cure}`);
      return undefined;
    }
  }

  private selects(file: string): boolean {
    return this.selector.selects(file) && !isCallspan(file);
  }

  private trace(file: string, source: string, build: Build): { code: string; map?: SourceMap } {
    const { transformForBundler, languageOf } =
      require('@callspan/transform') as typeof import('@callspan/transform');
    const { paths = build.platform === 'node' ? 'absolute' : 'relative' } = this.options;
    const { mapProblem, ...traced } = transformForBundler(
      {
        ...build,
        file,
        source,
        language: build.language ?? languageOf(file),
        format: /\.m[jt]s$/.test(file) ? 'module' : undefined,
        excludes: (original) => this.selector.excludes(original),
        shown: (path) =>
          paths === 'relative' && isAbsolute(path)
            ? relative(this.root, path).replaceAll('\\', '/')
            : path,
      },
      this.options,
    );
    if (mapProblem && !file.includes('node_modules')) {
      this.warn(
        build,
        `the source map of ${file} cannot be read (${messageOf(mapProblem)}), so its spans name the compiled file. Keep the map with it, or remove its sourceMappingURL comment.`,
      );
    }
    return traced;
  }

  /** One file may be built several times: with a query, or for both server and browser. */
  private warn(build: Build, message: string): void {
    if (this.warned.has(message)) return;
    this.warned.add(message);
    build.warn(printable(message));
  }
}
