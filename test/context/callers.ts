/** Source that gives an app `as(name, fn)`, `who()` and `log(what)` on the OpenTelemetry API. */
export const callers = `const api = require('@opentelemetry/api');
  const { EventEmitter } = require('events');
  const callspan = require('callspan');
  const KEY = Symbol('who');
  const as = (name, fn) => api.context.with(api.context.active().setValue(KEY, name), fn);
  const who = () => api.context.active().getValue(KEY) ?? 'nobody';
  const log = (what) => console.log(what, who());
  const tracer = api.trace.getTracer('app');
`;

export const lines = ({ stdout, stderr }) => (stdout + stderr).trimEnd().split('\n');
