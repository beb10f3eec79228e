import { printable } from '@callspan/runtime';
import { isAbsolute, relative } from 'node:path';
import { isatty } from 'node:tty';
import type { Finding, SourceFrame } from './finding';
import { isUsers } from './stacks';

const SHOWN_FRAMES = 6;
const folder = process.cwd();

export function placeText({ file, line }: SourceFrame): string {
  const near = isAbsolute(file) ? relative(folder, file) : file;
  return printable(`${near.startsWith('..') ? file : near}${line ? `:${line}` : ''}`);
}

function stackText(frames: readonly SourceFrame[]): string[] {
  // Of a framework's frames, only those that call the user's code tell anything.
  const telling = frames.filter(
    (frame, at) => at === 0 || isUsers(frame) || isUsers(frames[at - 1]!),
  );
  const lines = (
    frames.some(({ file }) => file.startsWith('node:')) ? frames : telling.slice(0, SHOWN_FRAMES)
  ).map(
    (frame) =>
      `    at ${frame.function ? `${printable(frame.function)} (${placeText(frame)})` : placeText(frame)}`,
  );
  return frames.length > lines.length
    ? [...lines, `    and ${frames.length - lines.length} more`]
    : lines;
}

/** `forStderr` adds colour where that is a terminal. */
export function findingText(finding: Finding, forStderr: boolean = false): string {
  const coloured = forStderr && isatty(2) && !process.env.NO_COLOR;
  const paint = (code: number, text: string): string =>
    coloured ? `\u001b[${code}m${text}\u001b[0m` : text;
  const { kind, message, request, traceId, spanId } = finding;
  const where = [
    finding.function && `in ${finding.function}`,
    request && `during ${request}`,
    traceId && `trace ${traceId} span ${spanId}`,
  ].filter(Boolean);
  return [
    `${paint(33, `callspan ${kind}:`)} ${paint(1, printable(message))}`,
    ...stackText(finding.frames),
    ...finding.related.flatMap(({ label, frames }) => [
      `  ${printable(label)}`,
      ...stackText(frames),
    ]),
    ...(where.length > 0 ? [paint(2, `  ${printable(where.join(', '))}`)] : []),
    `  ${paint(32, 'fix:')} ${printable(finding.fix)}`,
  ].join('\n');
}
