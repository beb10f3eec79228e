import type { JSX } from 'preact';
import type { Row } from '../../data/answers';
import { amountOf } from '../../data/meaning';
import type { Span } from '../../data/span';
import { count, counted, duration } from '../ui/format';

const DETACHED = {
  missing: 'Its parent has not arrived, so it stands at the top.',
  cycle: 'It is its own ancestor. The cycle is cut here.',
};

function figuresOf({ fold, busy, self, start, critical, duration: ms }: Row): [string, string][] {
  const figures: [string, string][] = fold
    ? [
        ['Calls', count(fold.calls)],
        ['In all', duration(fold.total)],
        ['Mean', duration(fold.total / fold.calls)],
      ]
    : [['Duration', duration(ms)]];
  figures.push(['Self', duration(self)]);
  if (busy !== undefined)
    figures.push(['Busy', duration(busy)], ['Waiting', duration(Math.max(0, ms - busy))]);
  const held = critical?.reduce((sum, [from, to]) => sum + to - from, 0);
  // The stretches are rounded, so their sum may be over the duration.
  if (held !== undefined) figures.push(['Critical', duration(Math.min(held, ms))]);
  return [...figures, ['Starts at', duration(start)]];
}

/** A span's times, and whatever makes them less than exact. */
export function Timing({ row, span }: { row: Row; span?: Span }): JSX.Element {
  const untimed = span && amountOf(span, 'callspan.untimed_calls');
  const caveats = [
    row.detached && DETACHED[row.detached],
    row.shift &&
      `It is drawn moved by ${duration(row.shift)}: its clock disagrees with its caller’s.`,
    row.cutShort && 'It was still open when the process ended.',
    untimed && `The time of ${counted(untimed, 'muted call')} is an estimate.`,
  ].filter(Boolean);
  return (
    <>
      <dl class="figures">
        {figuresOf(row).map(([name, value]) => (
          <div key={name}>
            <dt>{name}</dt>
            <dd>{value}</dd>
          </div>
        ))}
      </dl>
      {caveats.length > 0 && <p class="dim">{caveats.join(' ')}</p>}
    </>
  );
}
