import { createPlugin } from '@callspan/transform/bundlers';
import type { PluginOptions } from './options';

/**
 * Traces the functions of the code that Rollup bundles.
 *
 * @example
 * import callspan from 'callspan/rollup';
 *
 * export default { input: 'src/main.js', plugins: [callspan()] };
 */
export default function callspan(options?: PluginOptions): { name: string } {
  return createPlugin('rollup', options);
}
