import { createPlugin } from '@callspan/transform/bundlers';
import type { PluginOptions } from './options';

/**
 * Traces the functions of the code that Vite builds or serves, and that vitest runs.
 *
 * @example
 * import callspan from 'callspan/vite';
 *
 * export default { plugins: [callspan({ include: ['src'] })] };
 */
export default function callspan(options?: PluginOptions): { name: string } {
  return createPlugin('vite', options);
}
