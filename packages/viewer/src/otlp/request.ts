// Turns an OTLP trace request into spans. Senders are foreign, so nothing is taken on trust.
import type { Attributes, Span, SpanKind, Value } from '../data/span';

const MAX_VALUE_DEPTH = 32;
/** A level of values is up to four levels of JSON. */
const MAX_JSON_DEPTH = 4 * MAX_VALUE_DEPTH + 16;
const KINDS: readonly SpanKind[] = [
  'internal',
  'internal',
  'server',
  'client',
  'producer',
  'consumer',
];

type Fields = Record<string, unknown>;

export interface Decoded {
  spans: Span[];
  /** Spans that were left out for want of valid ids. */
  rejected: number;
}

export const REJECTION = 'a span needs a trace id of 16 bytes and a span id of 8, in JSON as hex';

export function parseJson(text: string): unknown {
  let depth = 0;
  for (let at = 0, inString = false; at < text.length; at++) {
    const char = text[at];
    if (inString) {
      if (char === '\\') at++;
      else inString = char !== '"';
    } else if (char === '"') inString = true;
    else if (char === '}' || char === ']') depth--;
    else if ((char === '{' || char === '[') && ++depth > MAX_JSON_DEPTH)
      throw new Error('it is nested too deeply');
  }
  return JSON.parse(text);
}

function fields(value: unknown, what: string): Fields {
  if (value == null) return {};
  if (typeof value !== 'object' || Array.isArray(value))
    throw new Error(`${what} is not an object`);
  return value as Fields;
}

function list(holder: Fields, key: string): Fields[] {
  const items = holder[key] ?? [];
  if (!Array.isArray(items)) throw new Error(`${key} is not a list`);
  return items.map((item) => fields(item, `an item of ${key}`));
}

function text(holder: Fields, key: string): string {
  const value = holder[key] ?? '';
  if (typeof value !== 'string') throw new Error(`${key} is not a string`);
  return value;
}

function nanos(holder: Fields, key: string): bigint {
  const value = holder[key] ?? 0;
  if (typeof value === 'number' && value >= 0 && value < 2 ** 64) return BigInt(Math.round(value));
  if (typeof value === 'string' && /^\d{1,20}$/.test(value)) return BigInt(value);
  throw new Error(`${key} is not a time in nanoseconds`);
}

const toMs = (time: bigint): number => Number(time / 1000n) / 1000;

function id(value: unknown, bytes: number): string | undefined {
  const hex = value instanceof Uint8Array ? Buffer.from(value).toString('hex') : value;
  const isValid =
    typeof hex === 'string' &&
    hex.length === 2 * bytes &&
    /^[\da-f]+$/i.test(hex) &&
    /[^0]/.test(hex);
  return isValid ? hex.toLowerCase() : undefined;
}

function valueOf(any: Fields, depth: number): Value {
  if (depth > MAX_VALUE_DEPTH) throw new Error('it is nested too deeply');
  const { arrayValue, kvlistValue, bytesValue, boolValue } = any;
  if (arrayValue)
    return list(fields(arrayValue, 'arrayValue'), 'values').map((item) => valueOf(item, depth + 1));
  if (kvlistValue) return attributesOf(fields(kvlistValue, 'kvlistValue'), 'values', depth + 1);
  if (any.stringValue != null) return text(any, 'stringValue');
  if (boolValue != null) return boolValue === true;
  if (bytesValue != null)
    return bytesValue instanceof Uint8Array
      ? Buffer.from(bytesValue).toString('base64')
      : text(any, 'bytesValue');
  const written = any.intValue ?? any.doubleValue;
  if (typeof written !== 'number' && typeof written !== 'string') return null;
  // As text if a JSON number cannot hold it, since the page gets it as JSON.
  const number = Number(written);
  return (any.intValue == null ? Number.isFinite(number) : Number.isSafeInteger(number))
    ? number
    : String(written);
}

function attributesOf(holder: Fields, key: string = 'attributes', depth: number = 0): Attributes {
  const attributes = Object.create(null) as Attributes;
  for (const pair of list(holder, key))
    attributes[text(pair, 'key')] = valueOf(fields(pair.value, 'value'), depth);
  return attributes;
}

function spanOf(raw: Fields, scope: string, resource: Attributes): Span | undefined {
  const [traceId, spanId] = [id(raw.traceId, 16), id(raw.spanId, 8)];
  if (!traceId || !spanId) return undefined;
  const [start, end] = [nanos(raw, 'startTimeUnixNano'), nanos(raw, 'endTimeUnixNano')];
  const status = fields(raw.status, 'status');
  const service = resource['service.name'];
  // OTLP JSON has enums as numbers, but files from other tools spell them out.
  const kind =
    typeof raw.kind === 'string'
      ? KINDS.find((name) => raw.kind === `SPAN_KIND_${name.toUpperCase()}`)
      : KINDS[raw.kind as number];
  return {
    traceId,
    spanId,
    parentId: id(raw.parentSpanId, 8),
    name: text(raw, 'name'),
    kind: typeof kind === 'string' ? kind : 'internal',
    service: typeof service === 'string' && service ? service : 'unknown service',
    scope,
    start: toMs(start),
    duration: end > start ? Number(end - start) / 1e6 : 0,
    failed: status.code === 2 || status.code === 'STATUS_CODE_ERROR',
    statusMessage: text(status, 'message') || undefined,
    attributes: attributesOf(raw),
    events: list(raw, 'events').map((event) => ({
      name: text(event, 'name'),
      time: toMs(nanos(event, 'timeUnixNano')),
      attributes: attributesOf(event),
    })),
    links: list(raw, 'links').flatMap((link) => {
      const [linkedTrace, linkedSpan] = [id(link.traceId, 16), id(link.spanId, 8)];
      return linkedTrace && linkedSpan ? [{ traceId: linkedTrace, spanId: linkedSpan }] : [];
    }),
    resource,
  };
}

/** Throws, with the reason, if `request` is not of OTLP's shape. */
export function spansOf(request: unknown): Decoded {
  if (request === null) throw new Error('the request is not an object');
  const decoded: Decoded = { spans: [], rejected: 0 };
  for (const group of list(fields(request, 'the request'), 'resourceSpans')) {
    const resource = attributesOf(fields(group.resource, 'resource'));
    for (const scoped of list(group, 'scopeSpans')) {
      const scope = text(fields(scoped.scope, 'scope'), 'name');
      for (const raw of list(scoped, 'spans')) {
        const span = spanOf(raw, scope, resource);
        if (span) decoded.spans.push(span);
        else decoded.rejected++;
      }
    }
  }
  return decoded;
}
