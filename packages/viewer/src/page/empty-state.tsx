import type { JSX } from 'preact';
import { useContext } from 'preact/hooks';
import { FeedContext } from './state/feed';

/** What an app needs in its environment to reach this viewer. */
export const endpointSetting = (): string =>
  location.port === '4318' ? '' : `OTEL_EXPORTER_OTLP_ENDPOINT=${location.origin} `;

export function EmptyState(): JSX.Element {
  if (useContext(FeedContext).connection === 'file')
    return <p class="nothing">This page was saved with no traces in it.</p>;
  return (
    <main class="empty">
      <h1>Waiting for traces</h1>
      <p>
        If your app is running, as it is under <code>callspan run --view</code>, send it a request.
        Its traces appear here as they end.
      </p>
      <p>If not, start it like this:</p>
      <pre>{endpointSetting()}node --require callspan/register app.js</pre>
      <p>Any other OpenTelemetry SDK can send OTLP over HTTP, as protobuf or JSON, to</p>
      <pre>{location.origin}/v1/traces</pre>
      <p>To open traces from a file:</p>
      <pre>npx callspan view traces.jsonl</pre>
    </main>
  );
}
