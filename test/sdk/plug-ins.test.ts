import { expect, test } from 'vitest';
import { traceApp } from '../harness/app';
import { outline } from '../harness/spans';

const run = (options) =>
  traceApp(
    {
      'app.js': `const fail = () => { throw new Error('broken'); };
        const reject = async () => fail();
        new (require('callspan').NodeSDK)({ ${options} }).start();
        require('./work');`,
      'work.js': `const api = require('@opentelemetry/api');
        function work() {
          const headers = {};
          api.propagation.inject(api.context.active(), headers);
          const context = api.propagation.extract(api.context.active(), headers);
          api.trace.getTracer('app').startSpan('manual', {}, context).end();
          console.log(Array.isArray(api.propagation.fields()));
        }
        work();`,
    },
    { flags: [] },
  );

test.each([
  ['the sampler', 'sampler: { shouldSample: fail }'],
  ['the sampler', 'sampler: { shouldSample: reject }'],
  ['the propagator', 'textMapPropagator: { inject: fail, extract() {}, fields: fail }'],
  ['the id generator', `idGenerator: { generateTraceId: fail, generateSpanId: () => 'no' }`],
  ['a resource detector', 'resourceDetectors: [{ detect: fail }]'],
  ['a resource detector', 'resourceDetectors: [{ detect: reject }]'],
  [
    'a resource detector',
    'resourceDetectors: [{ detect: () => ({ attributes: { a: reject() } }) }]',
  ],
  [
    'the instrumentation x',
    `instrumentations: [{ instrumentationName: 'x', setTracerProvider: fail }]`,
  ],
])('a fault of %s is reported once, and the app and its trace go on: %s', async (part, options) => {
  const { stdout, stderr, code, spans } = await run(options);
  expect({ stdout, code }).toEqual({ stdout: 'true\n', code: 0 });
  expect(stderr).toMatch(new RegExp(`^callspan: ${part} failed: [^\\n]*\\n$`));
  expect(outline(spans)).toEqual(['work', '  manual']);
});
