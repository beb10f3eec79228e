import type { JSX } from 'preact';
import { useContext, useState } from 'preact/hooks';
import { FeedContext } from './state/feed';
import { counted } from './ui/format';

interface Props {
  notices: readonly string[];
  failure?: string;
  evictedTraces: number;
}

/** What the reader should know is missing. */
export function Banners({ notices, failure, evictedTraces }: Props): JSX.Element {
  const { connection } = useContext(FeedContext);
  const [isDismissed, setDismissed] = useState(false);
  return (
    <div class="banners">
      {connection === 'lost' ? (
        <p class="banner error" role="alert">
          The viewer at {location.host} has stopped. This page reconnects when{' '}
          <code>callspan view</code> runs there again.
        </p>
      ) : (
        failure && (
          <p class="banner error" role="alert">
            This page may be out of date: {failure}. Reload it to try again.
          </p>
        )
      )}
      {evictedTraces > 0 && (
        <p class="banner">
          To bound the memory, the viewer has let go of the oldest {counted(evictedTraces, 'trace')}
          .
        </p>
      )}
      {notices.length > 0 && !isDismissed && (
        <div class="banner finding" role="status">
          <button class="quiet" aria-label="Dismiss" onClick={() => setDismissed(true)}>
            ×
          </button>
          {notices.map((notice) => (
            <p key={notice}>{notice}</p>
          ))}
        </div>
      )}
    </div>
  );
}
