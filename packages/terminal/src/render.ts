import { printable } from '@callspan/runtime';
import { barOf, durationOf, locationOf, nameOf, notesOf, tagsOf, type Timeline } from './cells';
import { foldQuickCalls } from './fold';
import type { SpanRecord } from './record';
import {
  clip,
  clipAll,
  formatCount,
  formatDuration,
  paint,
  spaces,
  widthOf,
  widthOfAll,
  wrap,
  type Colour,
  type Piece,
} from './text';
import { branchesOf, rowsOf, type Indent, type Row } from './tree';

/** Where a trace is drawn. */
export interface Screen {
  columns: number;
  coloured: boolean;
  /** Files are shown relative to this folder. */
  folder: string;
}

/** The width of each column; 0 leaves one out. */
interface Layout {
  indent: Indent;
  label: number;
  duration: number;
  bar: number;
  busy: number;
  location: number;
  showsFolders: boolean;
}

const SERVICE_COLOURS: Colour[] = ['cyan', 'magenta', 'blue', 'green', 'yellow'];
const GAP = 2;
/** File names are left out before they squeeze the tree and its names below this. */
const FAIR_LABEL = 34;
const MAX_BAR = 48;
const BUSY_WIDTH = '999 ms busy'.length;
const MAX_NOTE_LINES = 4;

const greatest = (rows: readonly Row[], measure: (row: Row) => number): number =>
  rows.reduce((most, row) => Math.max(most, measure(row)), -Infinity);

/** Shares out the width: names first, then file names, a fair bar, folders, and busy time. */
function layOut(rows: readonly Row[], { columns, folder }: Screen): Layout {
  const duration = greatest(rows, ({ span }) => durationOf(span).length);
  const wholePath = greatest(rows, ({ span }) => widthOf(locationOf(span, folder)));
  const fileName = greatest(rows, ({ span }) => widthOf(locationOf(span)));
  const labelWidth = (step: number): number =>
    greatest(
      rows,
      (row) => row.depth * step + widthOf(nameOf(row.span)) + widthOfAll(tagsOf(row, 'dim')),
    );

  let bar = Math.floor(columns / 7);
  let spare = columns - duration - GAP - bar - 1;
  let location = Math.min(fileName, Math.floor(columns * 0.3));
  if (spare - location - 1 < Math.min(labelWidth(2), FAIR_LABEL)) location = 0;
  if (location) spare -= location + 1;
  const take = (wanted: number): number => {
    const taken = Math.max(0, Math.min(wanted, spare));
    spare -= taken;
    return taken;
  };

  const step = labelWidth(3) <= spare ? 3 : 2;
  const needed = labelWidth(step);
  const label = take(needed);
  const levels = needed <= label ? Infinity : Math.max(3, Math.floor((label * 0.6) / step));

  bar += take(Math.floor(columns / 4) - bar);
  // A column that is only a little wider would hold no more folders.
  const showsFolders = location > 0 && (wholePath - location <= spare || spare > 20);
  if (location) location += take((showsFolders ? wholePath : fileName) - location);
  const showsBusy = spare > BUSY_WIDTH + GAP && rows.some(({ span }) => span.busyMs !== undefined);
  const busy = showsBusy ? take(BUSY_WIDTH + GAP) : 0;
  bar += take(MAX_BAR - bar);
  return { indent: { step, levels }, label, duration, bar, busy, location, showsFolders };
}

function headingOf(count: number, { span }: Row, { startMs, endMs }: Timeline): Piece {
  const facts = [
    `trace ${printable(span.traceId.slice(0, 8))}`,
    formatDuration(endMs - startMs),
    `${formatCount(count)} ${count === 1 ? 'span' : 'spans'}`,
  ];
  if (span.after) facts.push(`continues ${printable(span.after)}`);
  return [` ${facts.join(' · ')}`, 'dim'];
}

function labelOf(row: Row, branches: string, colour: Colour, columns: number): Piece[] {
  const tags = tagsOf(row, colour);
  const room = columns - branches.length;
  const name = clip(nameOf(row.span), Math.max(room - widthOfAll(tags), Math.min(room, 10)));
  const emphasis = row.span.failure ? 'red' : row.parent ? undefined : 'bold';
  const label = clipAll([[branches, 'dim'], [name, emphasis], ...tags], columns);
  return [...label, spaces(columns - widthOfAll(label))];
}

/**
 * Draws the spans of one trace as a tree, in lines no wider than the screen.
 *
 * @example
 * process.stderr.write(renderTrace(spans, { columns: 80, coloured: false, folder: '/srv/app' }));
 */
export function renderTrace(spans: readonly SpanRecord[], screen: Screen): string {
  const rows = rowsOf(foldQuickCalls(spans));
  const [first] = rows;
  if (!first) return '';
  const timeline = {
    startMs: -greatest(rows, ({ span }) => -span.startMs),
    endMs: greatest(rows, ({ span }) => span.endMs),
  };
  const layout = layOut(rows, screen);
  const folder = layout.showsFolders ? screen.folder : undefined;
  const services = [...new Set(rows.map(({ span }) => span.service))];
  const colourOf = ({ service }: SpanRecord): Colour =>
    SERVICE_COLOURS[services.indexOf(service) % SERVICE_COLOURS.length] ?? 'cyan';

  const service = clip(printable(first.span.service ?? 'unknown'), 24);
  const lines: Piece[][] = [
    [[`[${service}]`, colourOf(first.span)], headingOf(spans.length, first, timeline)],
  ];
  for (const row of rows) {
    const { span } = row;
    const branches = branchesOf(row, layout.indent);
    const busy = layout.busy && span.busyMs !== undefined && `${formatDuration(span.busyMs)} busy`;
    const bar = barOf(span, timeline, layout.bar);
    lines.push([
      ...labelOf(row, branches.name, colourOf(span), layout.label),
      [durationOf(span).padStart(layout.duration + GAP)],
      [(busy || '').padStart(layout.busy), 'dim'],
      spaces(1),
      [bar, span.failure ? 'red' : colourOf(span)],
      spaces(layout.location && layout.bar - bar.length + 1),
      [layout.location ? locationOf(span, folder, layout.location) : '', 'dim'],
    ]);
    for (const [note, colour] of notesOf(row)) {
      for (const text of wrap(note, screen.columns - branches.note.length, MAX_NOTE_LINES)) {
        lines.push([
          [branches.note, 'dim'],
          [text, colour],
        ]);
      }
    }
  }
  const painted = lines.map((line) => paint(clipAll(line, screen.columns), screen.coloured));
  return `\n${painted.join('\n')}\n`;
}
