import type { JSX, TargetedPointerEvent } from 'preact';
import { useState } from 'preact/hooks';
import type { Interval } from '../../data/critical-path';
import { duration, percent } from '../ui/format';

const MOST_TICKS = 7;
/** A shorter drag is a click. */
const LEAST_DRAG = 0.005;

/** A round step of time for the grid, and the share of the width that it takes. */
export function ticksOf([from, to]: Interval): { step: number; share: number } {
  const least = (to - from) / MOST_TICKS;
  const unit = least > 3_600_000 ? 3_600_000 : least > 50_000 ? 60_000 : 1;
  const power = unit * 10 ** Math.floor(Math.log10(least / unit));
  const step = power * ([1, 2, 5].find((factor) => factor * power >= least) ?? 10);
  return { step, share: step / (to - from) };
}

function shareAt({ currentTarget, clientX }: TargetedPointerEvent<HTMLElement>): number {
  const { left, width } = currentTarget.getBoundingClientRect();
  return Math.max(0, Math.min(1, (clientX - left) / width));
}

/** The time axis. Dragging along it zooms. */
export function Ruler(props: { range: Interval; onZoom(range?: Interval): void }): JSX.Element {
  const [from, to] = props.range;
  const [drag, setDrag] = useState<Interval>();
  const { step, share } = ticksOf(props.range);
  const [low, high] = drag ? [Math.min(...drag), Math.max(...drag)] : [0, 0];
  const length = Math.min(MOST_TICKS + 1, Math.ceil(0.93 / share));
  return (
    <div
      class="ruler"
      title="Drag to zoom; double-click to zoom out"
      onPointerDown={(event) => {
        event.currentTarget.setPointerCapture(event.pointerId);
        setDrag([shareAt(event), shareAt(event)]);
      }}
      onPointerMove={(event) => drag && setDrag([drag[0], shareAt(event)])}
      onLostPointerCapture={() => {
        setDrag(undefined);
        if (high - low > LEAST_DRAG)
          props.onZoom([from + low * (to - from), from + high * (to - from)]);
      }}
      onDblClick={() => props.onZoom()}
    >
      {Array.from({ length }, (_, tick) => (
        <span key={tick} style={{ left: percent(tick * share) }}>
          {tick === 0 ? duration(from, 4) : `${from > 0 ? '+' : ''}${duration(tick * step)}`}
        </span>
      ))}
      {drag && <i style={{ left: percent(low), width: percent(high - low) }} />}
    </div>
  );
}
