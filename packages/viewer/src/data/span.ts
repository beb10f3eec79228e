export type Value = string | number | boolean | null | Value[] | { [key: string]: Value };
/** It has no prototype: its keys are whatever a sender chose. */
export type Attributes = Record<string, Value>;

export type SpanKind = 'internal' | 'server' | 'client' | 'producer' | 'consumer';

/** A span as the viewer holds it, whichever SDK and encoding it came from. */
export interface Span {
  /** Ids are lower-case hex. */
  traceId: string;
  spanId: string;
  parentId?: string;
  name: string;
  kind: SpanKind;
  service: string;
  scope: string;
  /** Milliseconds since 1970, with a fraction. */
  start: number;
  /** Milliseconds. Never negative. */
  duration: number;
  failed: boolean;
  statusMessage?: string;
  attributes: Attributes;
  events: { name: string; time: number; attributes: Attributes }[];
  links: { traceId: string; spanId: string }[];
  /** One object, shared by the spans that arrived together. */
  resource: Attributes;
}
