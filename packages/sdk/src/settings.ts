import { recordingSettings, type RecordingSettings } from '@callspan/runtime';
import {
  FUNCTION_KINDS,
  type FileSelection,
  type TransformOptions,
} from '@callspan/transform/hooks';
import { resolve } from 'node:path';
import { envText, fromEnv, fromOption, glob, listOf, looseFlag, oneOf, type Kind } from './env';
import type { FunctionTracingOptions, NodeSDKOptions } from './options';

export interface Settings {
  recording: RecordingSettings;
  selection: FileSelection;
  transform: TransformOptions;
  cache: string | boolean;
}

const CACHE: Kind<string | boolean> = {
  accepts: 'a folder, true or false',
  parse: (text) => looseFlag.parse(text),
  isValid: (value): value is string | boolean => typeof value === 'boolean' || glob.isValid(value),
};

/** `minDurationMs` is `CALLSPAN_MIN_DURATION_MS`. */
function variableOf(option: string): string {
  return `CALLSPAN_${option.replace(/[A-Z]/g, '_$&').toUpperCase()}`;
}

/** Options win over variables, and variables over defaults. */
export function readSettings(options: FunctionTracingOptions): Settings {
  const read = <T>(name: keyof FunctionTracingOptions, kind: Kind<T>): T | undefined =>
    fromOption(name, options[name], kind) ?? fromEnv(variableOf(name), kind);
  // Read by name, or a bundler would fix it at build time.
  const inProduction = envText('NODE_ENV') === 'production';
  const recording = recordingSettings(read, inProduction ? 'lean' : 'full', looseFlag);
  const cache = read('cache', CACHE) ?? true;
  return {
    recording,
    cache: typeof cache === 'string' ? resolve(cache) : cache,
    selection: {
      root: process.cwd(),
      include: read('include', listOf(glob)) ?? [],
      exclude: read('exclude', listOf(glob)) ?? [],
    },
    transform: {
      anonymous: read('anonymous', looseFlag),
      excludeKinds: read('excludeKinds', listOf(oneOf(FUNCTION_KINDS))),
      args: recording.args,
      results: recording.results,
    },
  };
}

export function wantsLogIds({ logIds }: NodeSDKOptions): boolean {
  return (
    fromOption('logIds', logIds, looseFlag) ?? fromEnv(variableOf('logIds'), looseFlag) ?? true
  );
}
