import type { JSX } from 'preact';
import type { Row } from '../../data/answers';
import type { Interval } from '../../data/critical-path';
import { duration, percent } from '../ui/format';

/** Stretches of the critical path that are nearer than this share of the width are drawn as one. */
const FINEST = 0.001;

function labelOf({ fold, busy, mark, duration: ms }: Row): string {
  if (mark === 'finding') return '';
  if (fold) return `${duration(fold.total)} in all`;
  return busy === undefined ? duration(ms) : `${duration(ms)} · ${duration(busy)} busy`;
}

function joined(stretches: Interval[]): Interval[] {
  const drawn: Interval[] = [];
  for (const [start, end] of stretches) {
    const last = drawn.at(-1);
    if (last && start - last[1] < FINEST) last[1] = end;
    else if (end - start >= FINEST) drawn.push([start, end]);
  }
  return drawn;
}

/** A span on the time axis. The solid part is its share of busy time, not when it was busy. */
export function SpanBar({ row, range: [from, to] }: { row: Row; range: Interval }): JSX.Element {
  const at = (time: number): number => Math.max(0, Math.min(1, (time - from) / (to - from)));
  const box = ([start, end]: Interval): Record<string, string> => ({
    left: percent(start),
    width: percent(end - start),
  });
  const [start, end] = [at(row.start), at(row.start + row.duration)];
  if (row.start > to || row.start + row.duration < from) return <div class="lane" />;
  const solid = row.fold?.total ?? row.busy;
  const shape =
    row.mark === 'finding'
      ? 'point'
      : row.fold
        ? 'folded'
        : solid === undefined
          ? 'plain'
          : 'waiting';
  const side = end < 0.75 ? 'after' : start > 0.25 ? 'before' : 'inside';
  const place =
    side === 'after'
      ? { left: percent(end) }
      : { right: percent(1 - (side === 'before' ? start : end)) };
  return (
    <div class="lane">
      <i class={`bar ${shape}`} style={box([start, end])}>
        {!!solid && (
          <i class="busy" style={{ width: percent(Math.min(1, solid / row.duration)) }} />
        )}
      </i>
      {joined(row.critical?.map(([a, b]) => [at(a), at(b)]) ?? []).map((stretch) => (
        <i key={stretch[0]} class="critical" style={box(stretch)} />
      ))}
      <span class={`time ${side}`} style={place}>
        {labelOf(row)}
      </span>
    </div>
  );
}
