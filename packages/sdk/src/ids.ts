import type { IdGenerator } from '@opentelemetry/sdk-trace-base';

const DIGITS = Uint8Array.from('0123456789abcdef', (digit) => digit.charCodeAt(0));

/** Sixteen random digits, not all zero. */
function randomId(): string {
  const a = (Math.random() * 2 ** 32) | 0;
  const b = (Math.random() * 2 ** 32) | 0 || 1;
  // prettier-ignore
  return String.fromCharCode(
    DIGITS[a >>> 28]!, DIGITS[(a >>> 24) & 15]!, DIGITS[(a >>> 20) & 15]!, DIGITS[(a >>> 16) & 15]!,
    DIGITS[(a >>> 12) & 15]!, DIGITS[(a >>> 8) & 15]!, DIGITS[(a >>> 4) & 15]!, DIGITS[a & 15]!,
    DIGITS[b >>> 28]!, DIGITS[(b >>> 24) & 15]!, DIGITS[(b >>> 20) & 15]!, DIGITS[(b >>> 16) & 15]!,
    DIGITS[(b >>> 12) & 15]!, DIGITS[(b >>> 8) & 15]!, DIGITS[(b >>> 4) & 15]!, DIGITS[b & 15]!,
  );
}

/** As random as upstream's ids, whose two calls into Node's buffers took 3 µs of each request. */
export const randomIds: IdGenerator = {
  generateSpanId: randomId,
  generateTraceId: () => randomId() + randomId(),
};
