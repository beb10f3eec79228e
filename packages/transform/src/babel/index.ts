import type { PluginObj } from '@babel/core';
import type { Babel } from './api';
import { checkOptions, type BabelOptions } from './options';
import { traceProgram } from './program';

/**
 * The plugin for Babel 7 and 8. It traces the same functions as the load hooks do.
 *
 * @example
 * // babel.config.js
 * module.exports = { plugins: [['callspan/babel', { excludePatterns: [/\.test\.js$/] }]] };
 */
export default function callspanBabel(
  api: object,
  options: BabelOptions = {},
): { name: string; visitor: object } {
  // Typed loosely above, so that users need no particular version of Babel's declarations.
  const babel = api as Babel;
  checkOptions(options);
  const enabled = options.enabled ?? babel.cache.using(() => process.env.NODE_ENV !== 'production');
  // All is done on entering the program, before the presets lower or strip any function.
  const visitor: PluginObj['visitor'] = {
    Program: (program, { file }) => traceProgram(babel, program, file, options),
  };
  return { name: 'callspan', visitor: enabled ? visitor : {} };
}
