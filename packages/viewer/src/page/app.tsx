import type { JSX } from 'preact';
import { useState } from 'preact/hooks';
import { Banners } from './banners';
import { EmptyState } from './empty-state';
import { Filters } from './filters';
import { Findings } from './findings';
import { Functions } from './functions';
import { Header } from './header';
import { EditorContext, EDITORS } from './state/editors';
import { FeedContext, useAnswer, useFeed } from './state/feed';
import { usePreference } from './state/preference';
import { useRoute, type Route } from './state/route';
import type { Source } from './state/source';
import { Traces } from './traces/traces';
import { tint } from './ui/service';

interface PageProps {
  notices: readonly string[];
  failure?: string;
  onPause(): void;
  onEditor(scheme: string): void;
}

function View({ route }: { route: Route }): JSX.Element {
  if (route.view === 'functions') return <Functions route={route} />;
  if (route.view === 'findings') return <Findings route={route} />;
  return <Traces route={route} />;
}

function Page({ notices, failure, onPause, onEditor }: PageProps): JSX.Element {
  const route = useRoute();
  const status = useAnswer('status');
  // Colours are given out in this order, so one file looks the same each time that it is opened.
  status?.services.forEach(tint);
  return (
    <>
      <Header route={route} status={status} onPause={onPause} onEditor={onEditor}>
        {!!status?.traces && <Filters route={route} services={status.services} />}
      </Header>
      <Banners notices={notices} failure={failure} evictedTraces={status?.evictedTraces ?? 0} />
      {status && (status.traces > 0 ? <View route={route} /> : <EmptyState />)}
    </>
  );
}

export function App(props: { source: Source; notices: readonly string[] }): JSX.Element {
  const [isPaused, setPaused] = useState(false);
  const [failure, setFailure] = useState<string>();
  const [scheme, setScheme] = usePreference('editor');
  return (
    <FeedContext.Provider value={useFeed(props.source, isPaused, setFailure)}>
      <EditorContext.Provider value={EDITORS.find((it) => it.scheme === scheme) ?? EDITORS[0]}>
        <Page
          notices={props.notices}
          failure={failure}
          onPause={() => setPaused(!isPaused)}
          onEditor={setScheme}
        />
      </EditorContext.Provider>
    </FeedContext.Provider>
  );
}
