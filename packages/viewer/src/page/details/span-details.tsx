import type { JSX } from 'preact';
import { useContext } from 'preact/hooks';
import type { Row, TraceSummary } from '../../data/answers';
import { clip, findingOf, placeOf, textOf } from '../../data/meaning';
import type { Attributes, Span } from '../../data/span';
import { EditorContext, editorUrl } from '../state/editors';
import { useAnswer } from '../state/feed';
import { useKeys } from '../state/keys';
import { amend, traceHref } from '../state/route';
import { Advice } from '../ui/advice';
import { duration } from '../ui/format';
import { Service } from '../ui/service';
import { SourceLink } from '../ui/source-link';
import { Exception, Stack } from './stack';
import { Timing } from './timing';
import { Some, Values } from './values';

const IN_FINDING_CARD = /^(callspan\.finding\.(kind|message|fix)|code\.stacktrace)$/;
const IN_EXCEPTION_CARD = /^exception\.(type|message|stacktrace)$/;

const without = (attributes: Attributes, shown: RegExp): Attributes =>
  Object.fromEntries(Object.entries(attributes).filter(([key]) => !shown.test(key)));

interface Props {
  trace: TraceSummary;
  row: Row;
  /** The descendant in which the row's failure began. */
  origin?: Row;
}

/** What went wrong in a span, if anything did. */
function Trouble({ span, row, origin }: Omit<Props, 'trace'> & { span: Span }): JSX.Element | null {
  const finding = findingOf(span);
  const exceptions = span.events.filter((event) => event.name === 'exception');
  if (!finding && !span.failed && exceptions.length === 0) return null;
  return (
    <div>
      {finding && (
        <article class="card finding">
          <h2>{finding.message}</h2>
          <Advice finding={finding} />
          <Stack text={textOf(span.attributes['code.stacktrace'])} />
        </article>
      )}
      <Some items={exceptions}>{(event) => <Exception attributes={event.attributes} />}</Some>
      {span.failed && exceptions.length === 0 && (
        <article class="card error">
          <h2>{row.note ? `Failed: ${row.note}` : 'Failed'}</h2>
          {origin && (
            <p>
              An error began below it, in{' '}
              <a href={traceHref(span.traceId, origin.id)}>{origin.name}</a>.
            </p>
          )}
        </article>
      )}
    </div>
  );
}

function Facts({ span }: { span: Span }): JSX.Element {
  const { traceId, spanId, parentId, kind, scope, statusMessage } = span;
  const identity = {
    'span id': spanId,
    'trace id': traceId,
    ...(parentId && { 'parent id': parentId }),
    ...(statusMessage && { status: statusMessage }),
    kind,
    scope,
    start: new Date(span.start).toISOString(),
  };
  return (
    <div>
      <Values of={findingOf(span) ? without(span.attributes, IN_FINDING_CARD) : span.attributes} />
      {span.events.length > 0 && <h3>Events</h3>}
      <Some items={span.events}>
        {({ name, time, attributes }) => (
          <div>
            {clip(name)} <span class="dim">after {duration(time - span.start)}</span>
            <Values
              of={name === 'exception' ? without(attributes, IN_EXCEPTION_CARD) : attributes}
            />
          </div>
        )}
      </Some>
      {span.links.length > 0 && <h3>Links</h3>}
      <Some items={span.links}>
        {(link) => (
          <a class="linked" href={traceHref(link.traceId, link.spanId)}>
            span {link.spanId} of trace {link.traceId}
          </a>
        )}
      </Some>
      <details>
        <summary>Span</summary>
        <Values of={identity} />
      </details>
      <details>
        <summary>Resource</summary>
        <Values of={span.resource} />
      </details>
    </div>
  );
}

export function SpanDetails({ trace, row, origin }: Props): JSX.Element {
  const answer = useAnswer('span', { trace: trace.id, span: row.id });
  const span = answer?.spanId === row.id ? answer : undefined;
  const place = span && placeOf(span);
  const editor = useContext(EditorContext);
  useKeys({
    o() {
      const url = place && editorUrl(editor, place);
      if (url) location.href = url;
    },
  });
  return (
    <section class="details" aria-label="Span details">
      <header>
        <h2>{row.name}</h2>
        <Service name={row.service} />
        {row.kind !== 'internal' && <span class="tag">{row.kind}</span>}
        {place && <SourceLink place={place} />}
        <button class="quiet end" aria-label="Close" onClick={() => amend({ span: undefined })}>
          ×
        </button>
      </header>
      <div class="body">
        {row.mark !== 'finding' && <Timing row={row} span={span} />}
        {span && (
          <div class="columns" key={span.spanId}>
            <Trouble span={span} row={row} origin={origin} />
            <Facts span={span} />
          </div>
        )}
      </div>
    </section>
  );
}
