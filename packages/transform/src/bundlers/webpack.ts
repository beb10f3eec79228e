import { createPlugin } from '@callspan/transform/bundlers';
import type { PluginOptions } from './options';

/**
 * Traces the functions of the code that webpack bundles.
 *
 * @example
 * const callspan = require('callspan/webpack');
 *
 * module.exports = { entry: './src/main.js', plugins: [callspan()] };
 */
export default function callspan(options?: PluginOptions): { apply(compiler: object): void } {
  return createPlugin('webpack', options);
}
