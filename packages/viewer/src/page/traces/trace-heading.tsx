import type { ComponentChildren, JSX } from 'preact';
import type { TraceSummary, Waterfall } from '../../data/answers';
import { hrefOf } from '../state/route';
import { clock, counted, duration } from '../ui/format';
import { Service } from '../ui/service';
import type { Outline } from './outline';

const MAX_SERVICES = 8;

interface Props {
  summary: TraceSummary;
  onNextMark: Outline['selectNext'];
  children: ComponentChildren;
}

export function TraceHeading({ summary, onNextMark, children }: Props): JSX.Element {
  const marks = (mark: 'error' | 'finding', amount: number): JSX.Element | false =>
    amount > 0 && (
      <button
        class={`tag ${mark}`}
        title="Go to the next (e)"
        onClick={() => onNextMark((row) => row.mark === mark && !!row.isOrigin)}
      >
        {counted(amount, mark)}
      </button>
    );
  return (
    <header>
      <div class="title">
        <a
          class="back"
          href={hrefOf({ trace: undefined, span: undefined })}
          aria-label="All traces"
        >
          ←
        </a>
        <h1>{summary.name}</h1>
        <b>{duration(summary.duration)}</b>
        {marks('error', summary.errors)}
        {marks('finding', summary.findings)}
      </div>
      <div class="tools">{children}</div>
      <div class="facts">
        {summary.services.slice(0, MAX_SERVICES).map((name) => (
          <Service key={name} name={name} />
        ))}
        {summary.services.length > MAX_SERVICES && <span>…</span>}
        <span>{counted(summary.spans, 'span')}</span>
        <span>{clock(summary.start)}</span>
        <code title="Trace id">{summary.id}</code>
      </div>
    </header>
  );
}

/** Says what a trace lacks. */
export function Gaps(props: {
  trace: Waterfall;
  isGone: boolean;
  lacksSpan: boolean;
}): JSX.Element {
  const { summary, evictedSpans, callsLeftOut } = props.trace;
  const gaps = [
    props.isGone && 'The viewer no longer holds this trace.',
    props.lacksSpan && 'The span that the link names is not in this trace.',
    summary.lacksRoot && 'The root span is not here: it is still open, or went elsewhere.',
    evictedSpans > 0 &&
      `To bound the memory, the viewer has let go of this trace’s oldest ${counted(evictedSpans, 'span')}.`,
    callsLeftOut > 0 && `The app left ${counted(callsLeftOut, 'call')} out of this trace.`,
  ].filter(Boolean);
  return <>{gaps.length > 0 && <p class="banner">{gaps.join(' ')}</p>}</>;
}

export function Legend(): JSX.Element {
  return (
    <footer class="legend tinted">
      <span>
        <i class="busy" /> busy
      </span>
      <span>
        <i class="waiting" /> waiting
      </span>
      <span title="The span does not say how much of its time was busy">
        <i class="plain" /> elapsed
      </span>
      <span>
        <i class="folded" /> folded calls
      </span>
      <span>
        <i class="critical" /> critical path
      </span>
    </footer>
  );
}
