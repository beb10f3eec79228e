import { eastAsianWidth } from 'get-east-asian-width';

const COLOURS = {
  bold: 1,
  dim: 2,
  red: 31,
  green: 32,
  yellow: 33,
  blue: 34,
  magenta: 35,
  cyan: 36,
};

export type Colour = keyof typeof COLOURS;

/** Printable text in one colour. Lines stay in pieces until they are painted, to be measured. */
export type Piece = readonly [text: string, colour?: Colour];

// Latin letters and our own drawing characters: one column each, with no need for a segmenter.
const NARROW = /^[ -~\u00b5\u00b7\u00c0-\u024f\u2026\u2192\u2500-\u257f\u2717]*$/;
let segmenter: Intl.Segmenter | undefined;

function graphemesOf(text: string): string[] {
  if (NARROW.test(text)) return text.split('');
  segmenter ??= new Intl.Segmenter();
  return Array.from(segmenter.segment(text), ({ segment }) => segment);
}

function graphemeWidth(grapheme: string): number {
  if (NARROW.test(grapheme)) return 1;
  if (/^[\p{Mark}\p{Default_Ignorable_Code_Point}]+$/u.test(grapheme)) return 0;
  if (/\p{Emoji_Presentation}|\ufe0f/u.test(grapheme)) return 2;
  return eastAsianWidth(grapheme.codePointAt(0) ?? 0);
}

/** How many terminal columns the text takes. */
export function widthOf(text: string): number {
  if (NARROW.test(text)) return text.length;
  return graphemesOf(text).reduce((sum, grapheme) => sum + graphemeWidth(grapheme), 0);
}

export function widthOfAll(pieces: readonly Piece[]): number {
  return pieces.reduce((sum, [text]) => sum + widthOf(text), 0);
}

function headOf(text: string, columns: number): string {
  let head = '';
  let room = columns;
  for (const grapheme of graphemesOf(text)) {
    room -= graphemeWidth(grapheme);
    if (room < 0) break;
    head += grapheme;
  }
  return head;
}

export function clip(text: string, columns: number): string {
  if (widthOf(text) <= columns) return text;
  return columns > 0 ? `${headOf(text, columns - 1)}…` : '';
}

export function clipAll(pieces: readonly Piece[], columns: number): Piece[] {
  const kept: Piece[] = [];
  let room = columns;
  for (const [text, colour] of pieces) {
    kept.push([clip(text, room), colour]);
    room -= widthOf(text);
  }
  return kept;
}

/** Breaks text into lines, at spaces where it can, and clips the last. */
export function wrap(text: string, columns: number, maxLines: number): string[] {
  const lines: string[] = [];
  let rest = text;
  while (lines.length < maxLines - 1 && widthOf(rest) > columns) {
    const head = headOf(rest, columns);
    const space = head.lastIndexOf(' ');
    const line = space > head.length / 2 ? head.slice(0, space) : head;
    lines.push(line);
    rest = rest.slice(line.length).trimStart();
  }
  return [...lines, clip(rest, columns)];
}

export const spaces = (count: number): Piece => [' '.repeat(Math.max(0, count))];

export function paint(pieces: readonly Piece[], coloured: boolean): string {
  const painted = pieces.map(([text, colour]) =>
    coloured && colour && text.trim() ? `\u001b[${COLOURS[colour]}m${text}\u001b[0m` : text,
  );
  return painted.join('').trimEnd();
}

export function formatCount(count: number): string {
  return String(count).replace(/\B(?=(\d{3})+$)/g, ',');
}

export function formatDuration(ms: number): string {
  if (ms < 0.9995) return `${Math.round(Math.max(0, ms) * 1000)} µs`;
  if (ms < 999.5) return `${ms.toFixed(ms < 9.95 ? 1 : 0)} ms`;
  if (ms < 99_950) return `${(ms / 1000).toFixed(ms < 9995 ? 2 : 1)} s`;
  return `${(ms / 60_000).toFixed(ms < 5_997_000 ? 1 : 0)} min`;
}
