// What the stable HTTP semantic conventions ask of both server and client spans.
import { messageOf } from '@callspan/runtime';
import { SpanStatusCode, type Attributes, type Span } from '@opentelemetry/api';

/** Adds the method to `attributes`, and returns how a span's name spells it. */
export function addMethod(
  attributes: Attributes,
  method: string,
  known: ReadonlySet<string>,
): string {
  if (known.has(method)) return (attributes['http.request.method'] = method);
  attributes['http.request.method'] = '_OTHER';
  attributes['http.request.method_original'] = method;
  return 'HTTP';
}

const SIGNED_VALUES =
  /(^|&)(X-Amz-(?:Signature|Credential|Security-Token)|AWSAccessKeyId|Signature|sig|X-Goog-Signature)=[^&#]*/g;

export interface Target {
  /** These two are there only when the request line holds a whole URL, as one to a proxy does. */
  scheme?: string;
  authority?: string;
  hasCredentials?: boolean;
  path: string;
  /** Without the `?`, and with signatures redacted. */
  query?: string;
}

/** Splits the target of a request line. `URL` would be slower, may throw, and rewrites paths. */
export function parseTarget(text: string): Target {
  const mark = text.indexOf('?');
  const path = mark < 0 ? text : text.slice(0, mark);
  const query = mark < 0 ? undefined : text.slice(mark + 1).replace(SIGNED_VALUES, '$1$2=REDACTED');
  const whole = path[0] === '/' ? null : /^([a-z][a-z\d+.-]*):\/\/([^/]*@)?([^/]*)(.*)/i.exec(path);
  if (!whole) return { path, query };
  const [, scheme, credentials, authority, rest] = whole;
  return { scheme, authority, hasCredentials: Boolean(credentials), path: rest || '/', query };
}

export function pathAndQuery({ path, query }: Target): string {
  return query === undefined ? path : `${path}?${query}`;
}

/** Splits `host`, `host:port` or `[::1]:port`. */
export function parseAuthority(text: string): { host: string; port?: number } | undefined {
  const parts = /^(?:\[([^\]]+)\]|([^:@]+))(?::(\d{1,5}))?$/.exec(text);
  if (!parts) return undefined;
  return { host: parts[1] ?? parts[2]!, port: parts[3] ? Number(parts[3]) : undefined };
}

export function defaultPort(scheme: string): number {
  return scheme === 'https' ? 443 : 80;
}

/** Records a response's status, which is an error from `firstError` up. */
export function recordStatus(span: Span, status: number, firstError: 400 | 500): void {
  span.setAttribute('http.response.status_code', status);
  if (status >= firstError) recordFailure(span, String(status));
}

export function recordFailure(span: Span, type: string, message?: string): void {
  span.setAttribute('error.type', type);
  span.setStatus({ code: SpanStatusCode.ERROR, message });
}

export function recordError(span: Span, error: unknown): void {
  const { code, name } = Object(error) as { code?: unknown; name?: unknown };
  const type = [code, name].find((text): text is string => typeof text === 'string' && text !== '');
  recordFailure(span, type ?? '_OTHER', messageOf(error));
}

export const STANDARD_METHODS = 'CONNECT,DELETE,GET,HEAD,OPTIONS,PATCH,POST,PUT,QUERY,TRACE';

interface Address {
  protocol: string;
  hostname: string;
  port: number;
  path: string;
  auth?: string | null;
}

export function destinationAttributes(destination: Address): Attributes {
  const target = parseTarget(destination.path);
  const scheme = target.scheme ?? destination.protocol.replace(':', '');
  const { host, port = defaultPort(scheme) } = parseAuthority(target.authority ?? '') ?? {
    host: destination.hostname,
    port: destination.port,
  };
  const url = [
    `${scheme}://`,
    destination.auth || target.hasCredentials ? 'REDACTED:REDACTED@' : '',
    host.includes(':') ? `[${host}]` : host,
    port === defaultPort(scheme) ? '' : `:${port}`,
    // The targets of CONNECT and of `OPTIONS *` are no part of a URL.
    target.path.startsWith('/') ? pathAndQuery(target) : '',
  ];
  return { 'server.address': host, 'server.port': port, 'url.full': url.join('') };
}

/** Records why a request ended early, unless the caller cancelled it. A deadline is a failure. */
export function recordClientError(span: Span, error: unknown): void {
  // `abort('why')` passes its reason on in place of an error.
  if (Object(error) !== error) return;
  const { name, code, cause } = error as { name?: unknown; code?: unknown; cause?: Error };
  if (name !== 'AbortError' && code !== 'ERR_CANCELED') recordError(span, error);
  else if (cause?.name === 'TimeoutError') recordError(span, cause);
}
