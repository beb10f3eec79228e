import { printable, type CallObserver, type Frame, type Site } from '@callspan/runtime';
import { locationOf } from './cells';
import { currentScreen, printText } from './stderr';
import { clip, formatCount, formatDuration, paint, spaces, widthOf, type Piece } from './text';

const ROWS = 20;

interface Cost {
  site: Site;
  calls: number;
  open: number;
  totalMs: number;
  selfMs: number;
}

/** Adds up every call, and prints the functions with the most self time. */
export class TopTable implements CallObserver {
  private readonly costs = new Map<Site, Cost>();

  entered(frame: Frame): void {
    this.costOf(frame.site).open++;
  }

  ended(frame: Frame): void {
    const cost = this.costOf(frame.site);
    cost.calls++;
    cost.selfMs += frame.selfMs;
    if (--cost.open <= 0 || !isRecursive(frame)) cost.totalMs += frame.end - frame.start;
  }

  private costOf(site: Site): Cost {
    let cost = this.costs.get(site);
    if (!cost) this.costs.set(site, (cost = { site, calls: 0, open: 0, totalMs: 0, selfMs: 0 }));
    return cost;
  }

  print(): void {
    const costs = [...this.costs.values()].filter((cost) => cost.calls > 0);
    this.costs.clear();
    if (costs.length === 0) return;
    const { columns, coloured, folder } = currentScreen();
    const shown = costs.sort((a, b) => b.selfMs - a.selfMs).slice(0, ROWS);
    const figures = [
      ['calls', 'total', 'self'],
      ...shown.map((cost) => [
        formatCount(cost.calls),
        formatDuration(cost.totalMs),
        formatDuration(cost.selfMs),
      ]),
    ];
    const widths = [0, 1, 2].map((column) =>
      Math.max(...figures.map((row) => widthOf(row[column]!))),
    );
    const room = columns - widths.reduce((sum, width) => sum + width + 2, 0);
    const names = ['function', ...shown.map(({ site }) => printable(site.name))];
    const nameWidth = Math.min(Math.max(...names.map(widthOf)), Math.ceil(room * 0.6));
    const lines = figures.map((row, index) => {
      const name = clip(names[index]!, nameWidth);
      const site = shown[index - 1]?.site;
      const pieces: Piece[] = [
        [
          row.map((cell, column) => `${cell.padStart(widths[column]!)}  `).join(''),
          site ? undefined : 'bold',
        ],
        [name, site ? undefined : 'bold'],
        spaces(nameWidth - widthOf(name) + 2),
        [site ? locationOf(site, folder, room - nameWidth - 2) : '', 'dim'],
      ];
      return paint(pieces, coloured);
    });
    if (costs.length > ROWS)
      lines.push(paint([[`and ${formatCount(costs.length - ROWS)} more`, 'dim']], coloured));
    printText(`\n${lines.join('\n')}\n`);
  }
}

/** Its time is then part of an outer call's, and must not count twice. */
function isRecursive({ parent, site }: Frame): boolean {
  for (let scope = parent; scope; scope = scope.parent) {
    if (!scope.ended && (scope as Frame).site === site) return true;
  }
  return false;
}
