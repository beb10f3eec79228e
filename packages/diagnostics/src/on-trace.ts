import { VERSION } from '@callspan/runtime';
import { trace, type Attributes, type Context } from '@opentelemetry/api';
import type { Finding, SourceFrame } from './finding';

const MAX_REMEMBERED = 10_000;
/** Tempo cuts an attribute at 2,048 bytes. */
const MAX_STACK_LENGTH = 1800;

/** A finding stands once on each trace and request that it happens in. */
const placed = new Set<string>();

export type { Finding, SourceFrame };

export const stackText = (frames: readonly SourceFrame[]): string =>
  frames
    .map(
      (frame) =>
        `    at ${frame.function ?? '<anonymous>'} (${frame.file}:${frame.line}${frame.column ? `:${frame.column}` : ''})`,
    )
    .join('\n');

/** A span of its own, because the span that it happened in may have been exported long ago. */
export function putOnTrace(finding: Finding, key: string, context: Context): void {
  const { kind, traceId, frames, related } = finding;
  const place = `${traceId} ${finding.request} ${key}`;
  if (!traceId || placed.has(place)) return;
  if (placed.size >= MAX_REMEMBERED) placed.clear();
  placed.add(place);
  const stacks = [
    stackText(frames),
    ...related.map((other) => `${other.label}\n${stackText(other.frames)}`),
  ];
  const attributes: Attributes = {
    'callspan.finding.kind': kind,
    'callspan.finding.message': finding.message,
    'callspan.finding.fix': finding.fix,
    'code.function.name': finding.function,
    'code.file.path': frames[0]?.file,
    'code.line.number': frames[0]?.line,
    'code.stacktrace': stacks.join('\n').slice(0, MAX_STACK_LENGTH),
  };
  for (const [name, value] of Object.entries(finding.details))
    attributes[`callspan.finding.${name}`] ??= value;
  trace
    .getTracer('callspan/diagnostics', VERSION)
    .startSpan(`finding: ${kind}`, { attributes }, context)
    .end();
}
