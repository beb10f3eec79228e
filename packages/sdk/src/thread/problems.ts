// Turns a failed attempt into what to do about it, and a message that names the likely cause.
import { messageOf } from '@callspan/runtime';
import type { Outcome } from '../export/send-queue';
import type { Endpoint } from './messages';
import { proxyFor, type Reply } from './transport';

const UNREACHABLE = /^(ECONNREFUSED|ENOTFOUND|EAI_AGAIN|ENETUNREACH|EHOSTUNREACH|EADDRNOTAVAIL)$/;
/** gRPC's CANCELLED, DEADLINE_EXCEEDED, ABORTED, OUT_OF_RANGE, UNAVAILABLE and DATA_LOSS. */
const GRPC_RETRY = new Set<unknown>([1, 4, 10, 11, 14, 15]);
const GRPC_PORT =
  'This looks like a gRPC port: use port 4318, or set OTEL_EXPORTER_OTLP_PROTOCOL=grpc.';

export function shownUrl(text: string): string {
  const url = new URL(text);
  if (url.username || url.password) url.username = url.password = 'REDACTED';
  url.search = url.search.replace(/=[^&]*/g, '=REDACTED');
  return url.href;
}

/** A reply may quote what it was sent. */
export function withoutSecrets({ headers, url }: Endpoint, text: string): string {
  const { password, searchParams } = new URL(url);
  const values = [...Object.values(headers), password, ...searchParams.values()];
  const secrets = values
    .flatMap((value) => [value, ...value.split(' ').slice(1)])
    .filter((part) => part.length > 3);
  return secrets.reduce((safe, secret) => safe.replaceAll(secret, 'REDACTED'), text).slice(0, 300);
}

function cannotSend({ url, protocol }: Endpoint, cause: string): string {
  const proxy = protocol === 'grpc' ? '' : proxyFor(url);
  const via = URL.canParse(proxy) ? ` through the proxy ${shownUrl(proxy)}` : '';
  return `spans could not be sent to ${shownUrl(url)}${via} (${cause}).`;
}

export function explainSilence(endpoint: Endpoint): string {
  return `${cannotSend(endpoint, 'no answer in time')} Check the collector, or raise CALLSPAN_EXIT_TIMEOUT_MS.`;
}

export function explain(
  endpoint: Endpoint,
  reply: Reply & { status: 'retryable' | 'failure' },
  bytes: number,
): Outcome {
  const { error } = reply;
  const isGrpc = endpoint.protocol === 'grpc';
  const code = error?.code;
  const message = error ? messageOf(error) : 'it answered 429, 502, 503 or 504';
  if (code === 413 || (isGrpc && code === 8 && /larger than/.test(message))) {
    const problem = `a span of ${bytes} bytes is dropped, because it is too large for ${shownUrl(endpoint.url)}. Set OTEL_ATTRIBUTE_VALUE_LENGTH_LIMIT to cut long values.`;
    return { status: 'tooLarge', problem };
  }
  const cause =
    typeof code === 'string'
      ? code
      : typeof code === 'number' && !isGrpc
        ? `HTTP ${code}`
        : message;
  const refused =
    UNREACHABLE.test(String(code)) ||
    (isGrpc && code === 14 && /No connection established|Name resolution/.test(message));
  const problem = `${cannotSend(endpoint, withoutSecrets(endpoint, cause))} ${refused ? noCollector(endpoint) : advice(endpoint, code)}`;
  if (refused || reply.status === 'retryable' || (isGrpc && GRPC_RETRY.has(code))) {
    return { status: 'retry', problem, refused, afterMs: reply.retryInMillis };
  }
  return { status: 'failed', problem };
}

function noCollector({ protocol }: Endpoint): string {
  // The viewer does not take gRPC.
  const receiver = protocol === 'grpc' ? 'a collector' : 'a collector or `npx callspan view`';
  return `Start ${receiver} there, point OTEL_EXPORTER_OTLP_ENDPOINT at one, or set OTEL_TRACES_EXPORTER=console to print traces.`;
}

function advice({ url, protocol }: Endpoint, code: string | number | undefined): string {
  const { pathname, port } = new URL(url);
  const isGrpc = protocol === 'grpc';
  if (isGrpc ? code === 7 || code === 16 : code === 401 || code === 403) {
    return 'The collector wants credentials that it did not get. Check OTEL_EXPORTER_OTLP_HEADERS.';
  }
  if (isGrpc) return 'Check that this is an OTLP gRPC port, which is usually 4317.';
  if (code === 407) return 'The proxy wants credentials. Put them in its URL.';
  if (pathname.endsWith('/v1/traces/v1/traces')) {
    return 'The path is doubled: OTEL_EXPORTER_OTLP_ENDPOINT takes the URL without /v1/traces.';
  }
  if (String(code).startsWith('HPE_') || port === '4317') return GRPC_PORT;
  if (code === 'EPROTO' || code === 'ERR_SSL_WRONG_VERSION_NUMBER')
    return 'The port may not speak TLS: try http://.';
  if (/ALERT|CERTIFICATE_REQUIRED/.test(String(code))) {
    return 'The collector may want a client certificate. Check OTEL_EXPORTER_OTLP_CLIENT_CERTIFICATE and OTEL_EXPORTER_OTLP_CLIENT_KEY.';
  }
  if (/CERT|UNABLE_TO_(VERIFY|GET_ISSUER)/.test(String(code))) {
    return "The collector's certificate is not trusted. Set OTEL_EXPORTER_OTLP_CERTIFICATE to its authority's PEM file.";
  }
  if (code === 404 || code === 405 || (typeof code === 'number' && code < 400)) {
    return 'Check the URL: OTEL_EXPORTER_OTLP_TRACES_ENDPOINT is used as it is, and OTEL_EXPORTER_OTLP_ENDPOINT gets /v1/traces added.';
  }
  if (code === 415)
    return 'The collector does not take this encoding. Try another OTEL_EXPORTER_OTLP_PROTOCOL.';
  if (code === 'ECONNRESET')
    return 'It hung up without an answer, as a gRPC or TLS port does. Check the port and the scheme.';
  return "Check the collector's health and its log.";
}
