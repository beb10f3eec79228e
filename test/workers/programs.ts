/** `where()` names the trace that the code runs in, and `inTrace(name, fn)` starts one. */
export const where = {
  'where.cjs': `
    const { context, propagation, trace, ROOT_CONTEXT } = require('@opentelemetry/api');
    const names = ['none', 'A', 'B', 'C', 'D'];
    const idOf = (name) => String(names.indexOf(name)).repeat(32);
    exports.where = () => {
      const id = trace.getSpanContext(context.active())?.traceId;
      return names.find((name) => idOf(name) === id) ?? 'none';
    };
    exports.user = () => propagation.getActiveBaggage()?.getEntry('user')?.value;
    exports.inTrace = (name, fn) => {
      const remote = propagation.extract(ROOT_CONTEXT, {
        traceparent: '00-' + idOf(name) + '-' + 'f'.repeat(16) + '-01',
        baggage: 'user=' + name,
      });
      return trace.getTracer('test').startActiveSpan(name, {}, remote, async (span) => {
        try { return await fn(); } finally { span.end(); }
      });
    };
    exports.outside = (fn) => context.with(ROOT_CONTEXT, fn);`,
};

export const env = { CALLSPAN_EXCLUDE: 'where.cjs' };

/** The lines of a program's output, which must have ended well. */
export function linesOf({ stdout, stderr, code }) {
  if (code !== 0 || stderr) throw new Error(`exit code ${code}\n${stderr}\n${stdout}`);
  return stdout.trim().split('\n');
}
