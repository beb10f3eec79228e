// OTLP's trace request. Upstream's serializer needs a whole batch and walks it twice, which was a
// tenth of what tracing adds to a request. A test holds the two to the same result.
import type { Attributes, Link } from '@opentelemetry/api';
import type { ReadableSpan, TimedEvent } from '@opentelemetry/sdk-trace-base';
import { Wire } from './wire';

type Resource = ReadableSpan['resource'];
type Scope = ReadableSpan['instrumentationScope'] & {
  attributes?: Attributes;
  droppedAttributesCount?: number;
};

// A field's tag is its number times eight, plus one of these.
const VARINT = 0;
const FIXED64 = 1;
const DELIMITED = 2;
const FIXED32 = 5;

const REMOTENESS_KNOWN = 0x100;
const REMOTE = 0x200;

const MAX_SPARES = 4;
const MAX_SPARE_BYTES = 2 ** 20;
/** New memory costs a page fault for each 4 kB, and a batch needs about a megabyte. */
const spares: Wire[] = [];

const emptyWire = (): Wire => spares.pop() ?? new Wire(16_384);

function recycle(wire: Wire): void {
  if (spares.length < MAX_SPARES && wire.length <= MAX_SPARE_BYTES) spares.push(wire);
  wire.length = 0;
}

export type Allocate = (bytes: number) => Uint8Array;

interface Group {
  /** The resource itself, encoded. */
  head: Uint8Array;
  scopes: Map<Scope, Wire>;
}

/** Takes spans one at a time, so that they need not stay in memory until their batch is full. */
export class ProtobufRequest {
  spans = 0;
  private readonly groups = new Map<Resource, Group>();

  /** Throws if the span cannot be encoded, and is then as it was before. */
  add(span: ReadableSpan): void {
    const wire = this.wireFor(span.resource, span.instrumentationScope);
    const before = wire.length;
    try {
      writeSpan(wire, span);
    } catch (error) {
      wire.length = before;
      throw error;
    }
    this.spans++;
  }

  private wireFor(resource: Resource, scope: Scope): Wire {
    let group = this.groups.get(resource);
    if (!group) this.groups.set(resource, (group = { head: headOf(resource), scopes: new Map() }));
    const { scopes } = group;
    let wire = scopes.get(scope);
    if (!wire) {
      wire = emptyWire();
      writeScope(wire, scope);
      scopes.set(scope, wire);
    }
    return wire;
  }

  finish(allocate: Allocate = (bytes) => new Uint8Array(bytes)): Uint8Array {
    const wire = emptyWire();
    for (const [resource, { head, scopes }] of this.groups) {
      const resourceSpans = wire.open(1 * 8 + DELIMITED);
      wire.raw(head);
      for (const [{ schemaUrl }, part] of scopes) {
        const scopeSpans = wire.open(2 * 8 + DELIMITED);
        wire.raw(part.written());
        if (schemaUrl) wire.text(3 * 8 + DELIMITED, schemaUrl);
        wire.close(scopeSpans);
        recycle(part);
      }
      if (resource.schemaUrl) wire.text(3 * 8 + DELIMITED, resource.schemaUrl);
      wire.close(resourceSpans);
    }
    const body = allocate(wire.length);
    body.set(wire.written());
    recycle(wire);
    return body;
  }
}

function headOf({ attributes }: Resource): Uint8Array {
  const wire = new Wire(1024);
  const start = wire.open(1 * 8 + DELIMITED);
  writeAttributes(wire, 1, attributes);
  wire.close(start);
  return wire.written();
}

function writeScope(wire: Wire, scope: Scope): void {
  const start = wire.open(1 * 8 + DELIMITED);
  wire.text(1 * 8 + DELIMITED, nameText(scope.name));
  if (scope.version) wire.text(2 * 8 + DELIMITED, nameText(scope.version));
  writeAttributes(wire, 3, scope.attributes);
  writeCount(wire, 4, scope.droppedAttributesCount);
  wire.close(start);
}

function writeSpan(wire: Wire, span: ReadableSpan): void {
  const { traceId, spanId, traceState, traceFlags } = span.spanContext();
  const { parentSpanContext: parent, status, startTime, endTime } = span;
  const start = wire.open(2 * 8 + DELIMITED);
  wire.hex(1 * 8 + DELIMITED, traceId);
  wire.hex(2 * 8 + DELIMITED, spanId);
  if (traceState) wire.text(3 * 8 + DELIMITED, traceState.serialize());
  if (parent?.spanId) wire.hex(4 * 8 + DELIMITED, parent.spanId);
  wire.text(5 * 8 + DELIMITED, nameText(span.name));
  // OTLP keeps zero for a kind that is not known.
  if (Number.isInteger(span.kind)) wire.varint(6 * 8 + VARINT, span.kind + 1);
  wire.time(7 * 8 + FIXED64, startTime[0], startTime[1]);
  wire.time(8 * 8 + FIXED64, endTime[0], endTime[1]);
  writeSpanAttributes(wire, span.attributes);
  writeCount(wire, 10, span.droppedAttributesCount);
  for (const event of span.events) writeEvent(wire, event);
  writeCount(wire, 12, span.droppedEventsCount);
  for (const link of span.links) writeLink(wire, link);
  writeCount(wire, 14, span.droppedLinksCount);
  const outcome = wire.open(15 * 8 + DELIMITED);
  if (status.message) wire.text(2 * 8 + DELIMITED, status.message);
  writeCount(wire, 3, status.code);
  wire.close(outcome);
  wire.fixed32(16 * 8 + FIXED32, flagsOf(traceFlags, parent?.isRemote));
  wire.close(start);
}

function writeEvent(wire: Wire, event: TimedEvent): void {
  const start = wire.open(11 * 8 + DELIMITED);
  wire.time(1 * 8 + FIXED64, event.time[0], event.time[1]);
  wire.text(2 * 8 + DELIMITED, nameText(event.name));
  writeAttributes(wire, 3, event.attributes);
  writeCount(wire, 4, event.droppedAttributesCount);
  wire.close(start);
}

function writeLink(wire: Wire, { context, attributes, droppedAttributesCount }: Link): void {
  const start = wire.open(13 * 8 + DELIMITED);
  wire.hex(1 * 8 + DELIMITED, context.traceId);
  wire.hex(2 * 8 + DELIMITED, context.spanId);
  if (context.traceState) wire.text(3 * 8 + DELIMITED, context.traceState.serialize());
  writeAttributes(wire, 4, attributes);
  writeCount(wire, 5, droppedAttributesCount);
  wire.fixed32(6 * 8 + FIXED32, flagsOf(context.traceFlags, context.isRemote));
  wire.close(start);
}

/** The API takes anything for a name. An object is not asked for its text, which is the app's code. */
function nameText(name: unknown): string {
  return typeof name === 'string' ? name : Object(name) === name ? '' : String(name ?? '');
}

function flagsOf(traceFlags: number, isRemote: boolean | undefined): number {
  return (traceFlags & 0xff) | REMOTENESS_KNOWN | (isRemote ? REMOTE : 0);
}

function writeCount(wire: Wire, field: number, count: number | undefined): void {
  if (count && Number.isInteger(count)) wire.varint(field * 8 + VARINT, count);
}

function writeAttributes(wire: Wire, field: number, attributes: object | undefined): void {
  for (const key in attributes) {
    // In this form V8 does the check at no cost, which it does not for `Object.hasOwn`.
    if (!Object.prototype.hasOwnProperty.call(attributes, key)) continue;
    writeAttribute(wire, field, key, (attributes as Record<string, unknown>)[key]);
  }
}

function writeAttribute(wire: Wire, field: number, key: string, value: unknown): void {
  const start = wire.open(field * 8 + DELIMITED);
  wire.text(1 * 8 + DELIMITED, key);
  writeValue(wire, 2, value);
  wire.close(start);
}

/** The first short value under each key, encoded. Most keys only ever have one, such as a host. */
const usual = new Map<string, { value: unknown; bytes: Uint8Array }>();

function writeSpanAttributes(wire: Wire, attributes: Attributes): void {
  for (const key in attributes) {
    if (!Object.prototype.hasOwnProperty.call(attributes, key)) continue;
    const value = attributes[key];
    const known = usual.get(key);
    if (known && known.value === value) {
      wire.raw(known.bytes);
      continue;
    }
    const start = wire.length;
    writeAttribute(wire, 9, key, value);
    if (!known && typeof value !== 'object' && usual.size < 256 && wire.length - start < 256)
      usual.set(key, { value, bytes: new Uint8Array(wire.written().subarray(start)) });
  }
}

/** An AnyValue. Nothing checks a resource's attributes before this, so it may be given anything. */
function writeValue(wire: Wire, field: number, value: unknown): void {
  const start = wire.open(field * 8 + DELIMITED);
  if (typeof value === 'string') wire.text(1 * 8 + DELIMITED, value);
  else if (typeof value === 'boolean') wire.varint(2 * 8 + VARINT, Number(value));
  else if (typeof value === 'number') {
    const isInt64 = Number.isInteger(value) && value >= -(2 ** 63) && value < 2 ** 63;
    if (isInt64) wire.varint(3 * 8 + VARINT, value);
    else wire.double(4 * 8 + FIXED64, value);
  } else if (Array.isArray(value)) {
    const list = wire.open(5 * 8 + DELIMITED);
    for (const item of value) writeValue(wire, 1, item);
    wire.close(list);
  } else if (value instanceof Uint8Array) {
    const bytes = wire.open(7 * 8 + DELIMITED);
    wire.raw(value);
    wire.close(bytes);
  } else if (typeof value === 'object' && value !== null) {
    const map = wire.open(6 * 8 + DELIMITED);
    writeAttributes(wire, 1, value);
    wire.close(map);
  }
  wire.close(start);
}
