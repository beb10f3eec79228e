import { countCall } from './fold';
import type { Frame } from './frame';
import { shielded, state } from './host';
import { endFrameSpan, keep } from './keep';
import { Rank } from './local-trace';
import { noteTiming } from './mute';
import { closeIfIdle } from './open-traces';

/** A call is over: it is kept as a span, or counted. */
export function endFrame(frame: Frame, at: number): void {
  if (frame.ended) return;
  const { trace } = frame;
  const duration = at - frame.start;
  if (trace.sampled && !frame.span) {
    if (frame.admitted) keep(frame, Rank.ordinary);
    else if (frame.failed) keep(frame, trace.essentialRank(frame.site));
    else if (duration >= trace.settings.minDurationMs) keep(frame, Rank.slow);
  }
  frame.ended = true;
  frame.end = at;
  if (frame.selfMs < 0) frame.selfMs = 0;
  trace.openFrames--;
  if (state.observers.length > 0) announce(frame);
  else if (trace.settings.mute) noteTiming(frame, duration);
  if (trace.sampled) {
    frame.pause?.close();
    countCall(frame, duration);
    if (frame.span) endFrameSpan(frame);
  }
  if (trace.openFrames === 0) closeIfIdle(trace);
  // Timers and sockets hold on to their context, and must not hold the app's data through it.
  frame.outcome = frame.outside = undefined;
}

function announce(frame: Frame): void {
  for (const observer of state.observers) shielded('a call observer', () => observer.ended(frame));
}
