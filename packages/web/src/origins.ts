// Where each promise was made, in case it is rejected and nobody handles that.
import type { SourceFrame } from '@callspan/diagnostics/on-trace';
import type { Site } from '@callspan/runtime';
import type { Context } from '@opentelemetry/api';
import { active } from './store';

interface Origin {
  context: Context;
  /** The engine writes its stack as text only when that is read. */
  marker?: Error;
  site?: Site;
}

/** `noteOrigin`, and the patch that called it. */
const OWN_FRAMES = 2;
/** As V8 and Hermes write it, or else as Firefox and Safari do. */
const STACK_LINE =
  /^\s*(?:at (?:async )?(?:(.*?) \()?(?:address at )?|([^@\s]*)@)(.+):(\d+):(\d+)\)?$/;

export const origins = { wanted: false };
const byPromise = new WeakMap<object, Origin>();
const byError = new WeakMap<object, Origin>();

export function noteOrigin(promise: unknown): void {
  if (!origins.wanted || Object(promise) !== promise) return;
  byPromise.set(promise as object, { context: active(), marker: new Error() });
}

/** No patch sees an async function's promise. The last one that an error leaves is the unhandled. */
export function noteRejecting(error: unknown, site: Site): void {
  if (!origins.wanted || Object(error) !== error) return;
  byError.set(error as object, { context: active(), site });
}

export function framesOf(stack: unknown): SourceFrame[] {
  return String(stack)
    .split('\n')
    .flatMap((text) => {
      const [, name, otherName, file, line, column] = STACK_LINE.exec(text) ?? [];
      if (!file) return [];
      return { function: name || otherName || undefined, file, line: +line!, column: +column! };
    });
}

export function originOf(
  promise: object | undefined,
  reason: unknown,
  stack = '',
): { frames: SourceFrame[]; context?: Context } {
  const { context, marker, site } = byPromise.get(promise!) ?? byError.get(reason as object) ?? {};
  if (marker) return { context, frames: framesOf(marker.stack).slice(OWN_FRAMES) };
  if (site) return { context, frames: [{ function: site.name, file: site.file, line: site.line }] };
  // V8 lists the async functions that wait for the one that threw. Nobody waits for the last.
  const isWhole = framesOf(stack).length < Error.stackTraceLimit;
  return { frames: isWhole ? framesOf(/\n\s*at async .*$/.exec(stack)?.[0]) : [] };
}
