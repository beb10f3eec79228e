import { printable } from '@callspan/runtime';
import type { SpanRecord } from './record';
import { clip, formatCount, formatDuration, widthOf, type Colour, type Piece } from './text';
import type { Row } from './tree';

/** The stretch of time that the bars cover. */
export interface Timeline {
  startMs: number;
  endMs: number;
}

export function nameOf({ name, outgoing }: SpanRecord): string {
  return (outgoing ? '→ ' : '') + printable(name);
}

/** What follows the name. In a narrow terminal the name is clipped before these are. */
export function tagsOf({ span, serviceAbove }: Row, serviceColour: Colour): Piece[] {
  const { folded, httpStatus, failure, unfinished, service } = span;
  const tags: Piece[] = [];
  if (folded) tags.push([` ×${formatCount(folded.calls)}`, 'yellow']);
  if (httpStatus) {
    tags.push([` ${httpStatus}`, httpStatus < 400 ? 'green' : httpStatus < 500 ? 'yellow' : 'red']);
  }
  if (failure) tags.push([' ✗', 'red']);
  if (unfinished) tags.push([` (${unfinished})`, 'yellow']);
  if (service && service !== serviceAbove) {
    tags.push([` [${clip(printable(service), 24)}]`, serviceColour]);
  }
  return tags;
}

export function durationOf({ folded, startMs, endMs }: SpanRecord): string {
  return (folded?.estimated ? '~' : '') + formatDuration(folded?.totalMs ?? endMs - startMs);
}

/** Bars are drawn in half columns. Folded calls are dotted: they fill only part of their stretch. */
export function barOf(span: SpanRecord, { startMs, endMs }: Timeline, columns: number): string {
  const halves = columns * 2;
  const at = (ms: number): number => Math.round(((ms - startMs) / (endMs - startMs || 1)) * halves);
  const from = Math.min(at(span.startMs), halves - 1);
  const to = Math.max(at(span.endMs), from + 1);
  let bar = '';
  for (let half = 0; half < halves; half += 2) {
    const left = half >= from && half < to;
    const right = half + 1 >= from && half + 1 < to;
    if (!left && !right) bar += ' ';
    else if (span.folded) bar += '┅';
    else bar += left && right ? '━' : left ? '╸' : '╺';
  }
  return bar.trimEnd();
}

function within(folder: string, file: string): string {
  const inside = file.startsWith(folder) && /[\\/]/.test(file.charAt(folder.length));
  return inside ? file.slice(folder.length + 1) : file;
}

/** `file:line`, relative to `folder` or with no folders. Leading ones go first when it is too wide. */
export function locationOf(
  { file, line }: Pick<SpanRecord, 'file' | 'line'>,
  folder?: string,
  columns = Infinity,
): string {
  if (!file) return '';
  const path = printable(
    folder === undefined ? file.replace(/.*[\\/]/s, '') : within(folder, file),
  );
  const suffix = line ? `:${line}` : '';
  const room = columns - suffix.length;
  if (widthOf(path) <= room) return path + suffix;
  const parts = path.split(/[\\/]/);
  for (let skipped = 1; skipped < parts.length; skipped++) {
    const tail = `…/${parts.slice(skipped).join('/')}`;
    if (widthOf(tail) <= room) return tail + suffix;
  }
  return clip(parts.at(-1) ?? '', room) + suffix;
}

/** The lines below a row. */
export function notesOf({ span, passesErrorOn }: Row): Piece[] {
  const { args, result, failure, httpStatus, callsLeftOut, costliest = [] } = span;
  const notes: Piece[] = [];
  if (args) notes.push([`args ${args}`, 'dim']);
  if (result) notes.push([`result ${result}`, 'dim']);
  if (failure && !passesErrorOn) {
    const type = failure.type === String(httpStatus) ? undefined : failure.type;
    const error = [...new Set([type, failure.message])].filter(Boolean).join(': ');
    if (error) notes.push([error, 'red']);
    for (const cause of failure.causes ?? []) notes.push([`caused by ${cause}`, 'red']);
  }
  if (callsLeftOut) {
    const calls = callsLeftOut === 1 ? 'call' : 'calls';
    notes.push([`${formatCount(callsLeftOut)} ${calls} left out`, 'dim']);
  }
  if (costliest.length > 0) notes.push([`costliest: ${costliest.join('; ')}`, 'dim']);
  return notes.map(([text, colour]) => [printable(text.replace(/\s+/g, ' ')), colour]);
}
