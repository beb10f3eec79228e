// The hooks for `module.register`. They run in Node's loader thread.
import { setWarningWriter } from '@callspan/runtime';
import { writeSync } from 'node:fs';
import type { LoadFnOutput, LoadHookContext } from 'node:module';
import { FileRewriter, type HookSettings } from './file-rewriter';
import { rewriteLoaded } from './load-result';

/** Set on a load's context by our outermost registration, so that the earlier ones stand aside. */
const CLAIMED = Symbol('callspan.claimed');
let rewriter: FileRewriter | undefined;

export function initialize(settings: HookSettings): void {
  setWarningWriter((line) => void writeSync(2, `${line}\n`));
  rewriter = new FileRewriter(settings);
}

export async function load(
  url: string,
  context: LoadHookContext,
  nextLoad: (url: string, context: LoadHookContext) => Promise<LoadFnOutput>,
): Promise<LoadFnOutput> {
  if (!rewriter || CLAIMED in context) return nextLoad(url, context);
  const claimed = { ...context, [CLAIMED]: true };
  return rewriteLoaded(rewriter, url, await nextLoad(url, claimed));
}
