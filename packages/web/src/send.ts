import { SUPPRESS_KEY, warnOnce } from '@callspan/runtime';
import { ROOT_CONTEXT } from '@opentelemetry/api';
import { later } from './platform';
import { runIn } from './store';

const TIMEOUT_MS = 10_000;

export interface Endpoint {
  url: string;
  headers: Record<string, string>;
  /** Taken at the start, so that no later wrapper of the app's sees an export. */
  fetch: typeof fetch;
}

export interface Reply {
  /** 0 if there was no answer. */
  status: number;
  retryAfterMs?: number;
}

/** One attempt. It never rejects, and never takes longer than the timeout. */
export function send(endpoint: Endpoint, body: string, keepalive: boolean): Promise<Reply> {
  const aborter = typeof AbortController === 'function' ? new AbortController() : undefined;
  const { url, headers } = endpoint;
  const init = { method: 'POST', headers, body, keepalive, signal: aborter?.signal };
  async function attempt(): Promise<Reply> {
    const suppressed = ROOT_CONTEXT.setValue(SUPPRESS_KEY, true);
    const response = await runIn(suppressed, endpoint.fetch, globalThis, [url, init]);
    const { status } = response;
    try {
      const retryAfterMs = Number(response.headers.get('retry-after')) * 1000;
      // A keepalive request counts against the page's limit until its answer is read.
      const text = await response.text();
      if (status < 300) reportRejected(text);
      return { status, retryAfterMs };
    } catch {
      // The status says enough.
      return { status };
    }
  }
  return new Promise((resolve) => {
    const cancel = later(() => {
      aborter?.abort();
      resolve({ status: 0 });
    }, TIMEOUT_MS);
    const finish = (reply: Reply): void => {
      cancel();
      resolve(reply);
    };
    attempt().then(finish, () => finish({ status: 0 }));
  });
}

function reportRejected(text: string): void {
  const { partialSuccess } = JSON.parse(text) as { partialSuccess?: Record<string, unknown> };
  const { rejectedSpans, errorMessage = 'no reason given' } = partialSuccess ?? {};
  if (!Number(rejectedSpans)) return;
  const reason = String(errorMessage).slice(0, 300);
  warnOnce('rejected', `the collector rejected ${String(rejectedSpans)} spans: ${reason}`);
}

/** Names the URL without its credentials and query, and the likely cause. */
export function explain({ url }: Endpoint, status: number): string {
  const advice =
    status === 0
      ? 'Check that the collector is up, and that its CORS settings allow this page.'
      : status === 401 || status === 403
        ? 'Check the headers option.'
        : "Check the endpoint option, and the collector's log.";
  const shown = url.replace(/\/\/[^/]*@/, '//').replace(/\?.*/, '');
  return `could not be sent to ${shown} (${status ? `HTTP ${status}` : 'no answer'}). ${advice}`;
}
