import { createRequire } from 'node:module';
import { join } from 'node:path';
import { root } from '../harness/app';

export const viewer = createRequire(import.meta.url)(join(root, 'dist/lib/viewer.js'));

/** An OTLP JSON request with one span, whose ids are made of the digit `n`. */
export const requestOf = (n, fields = {}) => ({
  resourceSpans: [
    {
      resource: { attributes: [{ key: 'service.name', value: { stringValue: 'größe' } }] },
      scopeSpans: [
        {
          spans: [
            {
              traceId: String(n).repeat(32),
              spanId: String(n).repeat(16),
              name: `span ${n} 😀`,
              startTimeUnixNano: '1700000000000000000',
              endTimeUnixNano: '1700000000002500000',
              ...fields,
            },
          ],
        },
      ],
    },
  ],
});
