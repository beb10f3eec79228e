import { context } from './context';
import { errors } from './errors';
import { forms } from './forms';
import { rewriting } from './rewriting';
import { syntax } from './syntax';

/**
 * Programs that print the same traced and untraced. An entry has:
 *
 * - `source`, a CommonJS script, or `files`, the entry point first
 * - `spans`, its outline; without one, it only has to make some span
 * - `prints`, where the output that both runs share has a required value
 * - `node`, the first major version that can run it
 * - `env`, settings for the traced run
 *
 * `activeName()` is the traced function whose context is active, and nothing when untraced.
 */
export const corpus = { ...forms, ...rewriting, ...syntax, ...errors, ...context };
