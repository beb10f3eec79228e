import { readFileSync } from 'node:fs';
import type { Rollup } from 'vite';
import type { UnpluginOptions } from 'unplugin';
import type { SourceMap } from '../source-map';
import { ModuleRewriter } from './module-rewriter';
import type { PluginOptions } from './options';
import { RUNTIME } from './runtime-import';

/** With these queries Vite gives a stand-in for the file, and not its code. */
const STAND_IN = /[?&](raw|url|worker|sharedworker)(&|$)/;

/** Rollup's hooks, and Vite's, which extend them. */
export function forRollup(options: PluginOptions, isVite: boolean): Partial<UnpluginOptions> {
  let rewriter = new ModuleRewriter(process.cwd(), options);

  function handler(
    this: Rollup.TransformPluginContext,
    source: string,
    id: string,
    target?: { ssr?: boolean },
  ): { code: string; map: SourceMap | null } | undefined {
    const file = id.replace(/\?.*/s, '');
    if (STAND_IN.test(id) || !rewriter.handles(file)) return undefined;
    const earlier = source === readFileSync(file, 'utf8') ? undefined : this.getCombinedSourcemap();
    const result = rewriter.rewrite(file, source, {
      platform: isVite ? (target?.ssr ? 'node' : 'browser') : undefined,
      map: earlier?.mappings ? earlier : undefined,
      chainsMaps: true,
      defaultFormat: 'module',
      warn: (message) => this.warn(message),
    });
    // `null` tells Rollup that nothing has moved.
    return result && { code: result.code, map: result.map ?? null };
  }

  // Rollup and Vite declare the same hook with types of their own.
  const transform = { order: 'pre', handler } as never;
  return {
    rollup: { transform },
    vite: {
      transform,
      // Found only once a page has loaded, it would make the dev server reload that page.
      config: () => ({ optimizeDeps: { include: [RUNTIME] } }),
      configResolved({ root }) {
        rewriter = new ModuleRewriter(root, options);
      },
    },
  };
}
