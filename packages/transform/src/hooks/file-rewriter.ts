import { messageOf, shielded, warnOnce } from '@callspan/runtime';
import { isTransformed } from '../generated';
import type { FileSelection, TransformOptions } from '../options';
import type { Syntax } from '../parse';
import { isCallspan, Selector } from '../select';
import type { TransformCache } from './cache';

const MAX_FILE_LENGTH = 10 * 1024 * 1024;
/** A file with none of these needs no parser. */
const MAY_HOLD_FUNCTION = /[({]|=>|RegExp/;

interface Rewritten {
  code: string;
  isClean?: boolean;
}

/** Plain data, because the ESM hooks of older Nodes run in another thread. */
export interface HookSettings {
  selection: FileSelection;
  options: TransformOptions;
  /** ES modules to report once they have run, as `package/path`. */
  libraryFiles: readonly string[];
  /** The folder of the transform cache; true for the default one. */
  cache: string | boolean;
}

/** Decides what each loaded file becomes. Whatever goes wrong, the file still loads. */
export class FileRewriter {
  private readonly selector: Selector;
  /** Opened with the first file. */
  private cache: TransformCache | null | undefined;

  constructor(private readonly settings: HookSettings) {
    this.selector = new Selector(settings.selection);
  }

  selects(file: string): boolean {
    return this.selector.selects(file) && !isCallspan(file);
  }

  isLibraryFile(file: string): boolean {
    if (!file.includes('node_modules')) return false;
    const path = file.replaceAll('\\', '/').split('/node_modules/').at(-1)!;
    return this.settings.libraryFiles.includes(path);
  }

  /** `format` is Node's: `module`, `commonjs-typescript` and so on, or nothing if undecided. */
  rewrite(file: string, source: string, format: string | undefined): string {
    if (!this.selects(file) || !MAY_HOLD_FUNCTION.test(source) || isTransformed(source))
      return source;
    return shielded('rewriting a file', () => this.cached(file, source, format)) ?? source;
  }

  private cached(file: string, source: string, format: string | undefined): string | undefined {
    const { selection, options, cache } = this.settings;
    if (this.cache === undefined && cache) {
      const { TransformCache } = require('./cache') as typeof import('./cache');
      this.cache =
        TransformCache.open(cache === true ? undefined : cache, { selection, options }) ?? null;
    }
    let result: Rewritten | undefined;
    // A file that deserves a warning is not cached, so that every run gives it.
    const make = (): string | undefined =>
      (result = this.traced(file, source, format)).isClean ? result.code : undefined;
    return (this.cache ? this.cache.fetch(file, source, format, make) : make()) ?? result?.code;
  }

  private traced(file: string, source: string, format: string | undefined): Rewritten {
    const untraced = (why: string): Rewritten => {
      const cure = 'Add it to CALLSPAN_EXCLUDE to silence this.';
      warnOnce(`file ${file}`, `${file} runs untraced, because ${why}. ${cure}`);
      return { code: source };
    };
    if (source.length > MAX_FILE_LENGTH) return untraced('it is larger than 10 MiB');
    const syntax = syntaxOf(format);
    try {
      const { transform } = require('@callspan/transform') as typeof import('@callspan/transform');
      const excludes = (original: string): boolean => this.selector.excludes(original);
      const { code, mapProblem } = transform(
        { file, source, excludes, ...syntax },
        this.settings.options,
      );
      if (mapProblem && !file.includes('node_modules')) {
        warnOnce(
          'source map',
          `the source map of ${file} cannot be read (${messageOf(mapProblem)}), so its spans name the compiled file. Ship the map with it, or remove its sourceMappingURL comment.`,
        );
      }
      return { code, isClean: !mapProblem };
    } catch (error) {
      if (!(error instanceof SyntaxError))
        return untraced(`rewriting it failed: ${messageOf(error)}`);
      return nodeRejects(source, syntax)
        ? { code: source }
        : untraced(`it cannot be parsed: ${error.message}`);
    }
  }
}

function syntaxOf(format: string | undefined): Syntax {
  const language = format?.endsWith('typescript') ? 'ts' : 'js';
  if (format?.startsWith('module')) return { language, format: 'module' };
  return { language, format: format?.startsWith('commonjs') ? 'commonjs' : undefined };
}

/** A real syntax error is Node's to report, and ours would only stand in its way. */
function nodeRejects(source: string, { language, format }: Syntax): boolean {
  if (language !== 'js') return false;
  const { spawnSync } = require('node:child_process') as typeof import('node:child_process');
  const syntaxFlags = process.execArgv.filter((flag) =>
    /^--(harmony|js-|allow-natives)/.test(flag),
  );
  // Only a separate process can check an ES module's syntax without running it.
  const fails = (type: string): boolean =>
    spawnSync(process.execPath, [...syntaxFlags, '--check', `--input-type=${type}`], {
      input: source,
      env: {},
      timeout: 5000,
    }).status === 1;
  return (format ? [format] : ['commonjs', 'module']).every(fails);
}
