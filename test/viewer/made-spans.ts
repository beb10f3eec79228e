export const EPOCH = 1_700_000_000_000;
export const traceId = (n) => n.toString(16).padStart(32, '0');
export const spanId = (n) => n.toString(16).padStart(16, '0');
const resource = {};

/** A span as the store takes it. Ids are numbers, a parent of 0 is none, and times are in ms. */
export const span = (id, parent, name, start, end, { trace = 1, ...fields } = {}) => ({
  traceId: traceId(trace),
  spanId: spanId(id),
  parentId: parent ? spanId(parent) : undefined,
  name,
  kind: 'internal',
  service: 'app',
  scope: '',
  start: EPOCH + start,
  duration: end - start,
  failed: false,
  attributes: {},
  events: [],
  links: [],
  resource,
  ...fields,
});

export const folded = (calls, totalMs) => ({
  attributes: { 'callspan.calls': calls, 'callspan.total_ms': totalMs },
});

export const request = (path, kind = 'server') => ({
  kind,
  attributes: { 'http.request.method': 'GET', 'url.path': path },
});

export const threw = (message, stack = '') => ({
  failed: true,
  events: [
    {
      name: 'exception',
      time: EPOCH,
      attributes: { 'exception.message': message, 'exception.stacktrace': stack },
    },
  ],
});

/** `make(1)` to `make(length)`. */
export const times = (length, make) => Array.from({ length }, (_, index) => make(index + 1));
