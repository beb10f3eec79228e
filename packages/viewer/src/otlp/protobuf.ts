import protobuf from 'protobufjs';

// The fields of OTLP's trace request that the viewer shows, under their names in OTLP JSON.
const SCHEMA = `syntax = "proto3";
  message Request { repeated ResourceSpans resourceSpans = 1; }
  message ResourceSpans { Resource resource = 1; repeated ScopeSpans scopeSpans = 2; }
  message Resource { repeated KeyValue attributes = 1; }
  message ScopeSpans { Scope scope = 1; repeated Span spans = 2; }
  message Scope { string name = 1; }
  message Span {
    bytes traceId = 1; bytes spanId = 2; bytes parentSpanId = 4; string name = 5; int32 kind = 6;
    fixed64 startTimeUnixNano = 7; fixed64 endTimeUnixNano = 8; repeated KeyValue attributes = 9;
    repeated Event events = 11; repeated Link links = 13; Status status = 15;
  }
  message Event { fixed64 timeUnixNano = 1; string name = 2; repeated KeyValue attributes = 3; }
  message Link { bytes traceId = 1; bytes spanId = 2; }
  message Status { string message = 2; int32 code = 3; }
  message KeyValue { string key = 1; AnyValue value = 2; }
  message AnyValue {
    oneof value {
      string stringValue = 1; bool boolValue = 2; int64 intValue = 3; double doubleValue = 4;
      ArrayValue arrayValue = 5; KeyValueList kvlistValue = 6; bytes bytesValue = 7;
    }
  }
  message ArrayValue { repeated AnyValue values = 1; }
  message KeyValueList { repeated KeyValue values = 1; }

  message Response { PartialSuccess partialSuccess = 1; }
  message PartialSuccess { int64 rejectedSpans = 1; string errorMessage = 2; }
  message Failure { int32 code = 1; string message = 2; }`;

const { root } = protobuf.parse(SCHEMA);

/** The request in the shape of OTLP JSON, except that ids and bytes stay bytes. */
export function decodeRequest(body: Uint8Array): unknown {
  const type = root.lookupType('Request');
  return type.toObject(type.decode(body), { longs: String });
}

export function encodeReply(name: 'Response' | 'Failure', reply: object): Uint8Array {
  const type = root.lookupType(name);
  return type.encode(type.fromObject(reply)).finish();
}
