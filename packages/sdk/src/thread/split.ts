// Halves an encoded request. By now the spans exist only as these bytes.
import type { Encoded } from '../export/encoders';

interface JsonRequest {
  resourceSpans: { scopeSpans: { spans: unknown[] }[] }[];
}

/** `only(wanted)` makes the request with just the spans whose index is wanted. */
function halves(
  total: number,
  only: (wanted: (index: number) => boolean) => Uint8Array,
): Encoded[] {
  const half = total >> 1;
  return [
    { spans: half, body: only((index) => index < half) },
    { spans: total - half, body: only((index) => index >= half) },
  ];
}

export function splitJson(body: Uint8Array): Encoded[] {
  const { resourceSpans } = JSON.parse(new TextDecoder().decode(body)) as JsonRequest;
  const total = resourceSpans.flatMap(({ scopeSpans }) =>
    scopeSpans.flatMap(({ spans }) => spans),
  ).length;
  return halves(total, (wanted) => {
    let index = 0;
    const kept = resourceSpans.map((resource) => ({
      ...resource,
      scopeSpans: resource.scopeSpans.map((scope) => ({
        ...scope,
        spans: scope.spans.filter(() => wanted(index++)),
      })),
    }));
    return new TextEncoder().encode(JSON.stringify({ resourceSpans: kept }));
  });
}

/** The tags that lead to a span: resource_spans, scope_spans, spans. */
const PATH = [0x0a, 0x12, 0x12];

export function splitProtobuf(body: Uint8Array): Encoded[] {
  let total = 0;
  filterSpans(body, 0, () => ++total < 0);
  return halves(total, (wanted) => {
    let index = 0;
    return filterSpans(body, 0, () => wanted(index++));
  });
}

/** On these three levels every field is length-delimited, with a tag of one byte. */
function filterSpans(message: Uint8Array, level: number, wanted: () => boolean): Uint8Array {
  const parts: Uint8Array[] = [];
  for (let at = 0; at < message.length;) {
    const tag = message[at++]!;
    let length = 0;
    for (let scale = 1, more = true; more; scale *= 128) {
      length += (message[at]! & 0x7f) * scale;
      more = message[at++]! >= 0x80;
    }
    let value = message.subarray(at, (at += length));
    if (tag === PATH[level]) {
      if (level < PATH.length - 1) value = filterSpans(value, level + 1, wanted);
      else if (!wanted()) continue;
    }
    parts.push(Uint8Array.of(tag, ...varint(value.length)), value);
  }
  return Buffer.concat(parts);
}

function varint(value: number): number[] {
  return value < 0x80 ? [value] : [(value & 0x7f) | 0x80, ...varint(value >>> 7)];
}
