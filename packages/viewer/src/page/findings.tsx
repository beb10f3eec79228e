import type { JSX } from 'preact';
import type { FindingGroup } from '../data/answers';
import { endpointSetting } from './empty-state';
import { isFiltered, NothingPasses } from './filters';
import { useAnswer } from './state/feed';
import { movingKeys, stepped, useKeys } from './state/keys';
import { filtersOf, traceHref, type Route } from './state/route';
import { Advice } from './ui/advice';
import { clock, count, counted } from './ui/format';
import { Service } from './ui/service';
import { SourceLink } from './ui/source-link';

function Card({ finding }: { finding: FindingGroup }): JSX.Element {
  const unlisted = finding.count - finding.seen.length;
  return (
    <article class="card finding">
      <header>
        <span class="tag finding">{finding.kind}</span>
        {finding.place && <SourceLink place={finding.place} />}
        <Service name={finding.service} />
        <span class="dim">{counted(finding.count, 'time')}</span>
      </header>
      <h2>{finding.message}</h2>
      <Advice finding={finding} />
      <footer>
        {finding.seen.map(({ trace, span, traceName, time }) => (
          <a key={trace + span} href={traceHref(trace, span)} title="Show it in this trace">
            {traceName} <span class="dim">{clock(time)}</span>
          </a>
        ))}
        {unlisted > 0 && <span class="dim">and {count(unlisted)} earlier</span>}
      </footer>
    </article>
  );
}

function moveFocus(by: number): void {
  const links = [...document.querySelectorAll<HTMLElement>('.findings footer a')];
  stepped(links, links.indexOf(document.activeElement as HTMLElement), by)?.focus();
}

export function Findings({ route }: { route: Route }): JSX.Element | null {
  const listing = useAnswer('findings', filtersOf(route));
  useKeys(movingKeys(moveFocus));
  if (!listing) return null;
  if (listing.total === 0 && isFiltered(route)) return <NothingPasses what="finding" />;
  if (listing.total === 0) {
    return (
      <main class="empty">
        <h1>No findings</h1>
        <p>
          The detectors find unhandled rejections, floating promises, leaks, a blocked event loop
          and lost context. They are off unless you ask for them:
        </p>
        <pre>
          {location.port && endpointSetting()}CALLSPAN_DIAGNOSE=all node --require callspan/register
          app.js
        </pre>
      </main>
    );
  }
  return (
    <main class="findings">
      {listing.items.map((finding) => (
        <Card key={finding.key} finding={finding} />
      ))}
      {listing.total > listing.items.length && (
        <p class="dim">{count(listing.total - listing.items.length)} more. Filter to see them.</p>
      )}
    </main>
  );
}
