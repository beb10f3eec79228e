import type { JSX } from 'preact';
import type { Row } from '../../data/answers';
import type { Interval } from '../../data/critical-path';
import { percent } from '../ui/format';

/** Stretches of the critical path that are nearer than this share of the width are drawn as one. */
const FINEST = 0.001;

function joined(stretches: Interval[]): Interval[] {
  const drawn: Interval[] = [];
  for (const [start, end] of stretches) {
    const last = drawn.at(-1);
    if (last && start - last[1] < FINEST) last[1] = end;
    else if (end - start >= FINEST) drawn.push([start, end]);
  }
  return drawn;
}

/** A span on the time axis. Its busy share fills it from above: along the axis, that would say when. */
export function SpanBar(props: { row: Row; range: Interval; isCollapsed: boolean }): JSX.Element {
  const {
    row,
    range: [from, to],
  } = props;
  const at = (time: number): number => Math.max(0, Math.min(1, (time - from) / (to - from)));
  const box = ([start, end]: Interval): Record<string, string> => ({
    left: percent(start),
    width: percent(end - start),
  });
  const [start, end] = [at(row.start), at(row.start + row.duration)];
  // A finding may be made long after the trace. It then stands at the edge.
  const isOutside = row.start > to || row.start + row.duration < from;
  if (isOutside && row.mark !== 'finding') return <div class="lane" />;
  const solid = row.fold?.total ?? row.busy;
  const shape =
    row.mark === 'finding'
      ? 'point'
      : row.fold
        ? 'folded'
        : solid === undefined
          ? 'plain'
          : 'waiting';
  const critical = props.isCollapsed && row.criticalWithin ? [row.criticalWithin] : row.critical;
  return (
    <div class="lane">
      <i class={`bar ${shape}`} style={box([start, end])}>
        {!!solid && (
          <i class="busy" style={{ height: percent(Math.min(1, solid / row.duration)) }} />
        )}
      </i>
      {joined(critical?.map(([a, b]) => [at(a), at(b)]) ?? []).map((stretch) => (
        <i key={stretch[0]} class="critical" style={box(stretch)} />
      ))}
    </div>
  );
}
