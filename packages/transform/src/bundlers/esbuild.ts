import { createPlugin } from '@callspan/transform/bundlers';
import type { PluginOptions } from './options';

/**
 * Traces the functions of the code that esbuild bundles.
 *
 * @example
 * import callspan from 'callspan/esbuild';
 *
 * await build({ entryPoints: ['src/main.ts'], bundle: true, plugins: [callspan()] });
 */
export default function callspan(options?: PluginOptions): {
  name: string;
  setup(build: object): Promise<void>;
} {
  return createPlugin('esbuild', options);
}
