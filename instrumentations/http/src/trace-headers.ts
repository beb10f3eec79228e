import { warnOnce } from '@callspan/runtime';

export type Header = [name: string, value: unknown];

/** Takes headers as `[name, value, ...]` or as `[[name, value], ...]`. */
export function toPairs(headers: readonly unknown[]): Header[] {
  if (Array.isArray(headers[0])) return headers as Header[];
  const pairs: Header[] = [];
  for (let i = 0; i < headers.length; i += 2) pairs.push([headers[i] as string, headers[i + 1]]);
  return pairs;
}

/**
 * Says which of the app's headers to drop and which to add. An app that forwards what it received
 * sends a stale traceparent, which ours replaces. Baggage that the app set is kept, and wins.
 */
export function mergeTraceHeaders(
  own: readonly Header[],
  traceHeaders: ReadonlyMap<string, string>,
): { drops(name: string): boolean; added: [string, string][] } {
  const added = new Map([...traceHeaders].filter(isSendable));
  const baggage = added.get('baggage');
  const ownBaggage = own.filter(([name]) => String(name).toLowerCase() === 'baggage');
  if (baggage !== undefined && ownBaggage.length > 0) {
    const members = ownBaggage.flatMap(([, value]) => String(value).split(',')).filter(Boolean);
    const taken = new Set(members.map(keyOf));
    const fresh = baggage.split(',').filter((member) => !taken.has(keyOf(member)));
    added.set('baggage', [...members, ...fresh].join(','));
  }
  const drops = (name: string): boolean => {
    const lower = String(name).toLowerCase();
    return added.has(lower === 'tracestate' ? 'traceparent' : lower) || added.has(lower);
  };
  return { drops, added: [...added] };
}

/** A new list: the app's headers, with the trace headers merged in. */
export function withTraceHeaders(
  own: readonly Header[],
  traceHeaders: ReadonlyMap<string, string>,
): Header[] {
  const { drops, added } = mergeTraceHeaders(own, traceHeaders);
  return [...own.filter(([name]) => !drops(name)), ...added];
}

function keyOf(member: string): string {
  return member.split('=', 1)[0]!.trim();
}

/** Node would throw at the app for a header that a propagator got wrong. */
function isSendable([name, value]: [string, string]): boolean {
  if (/^[\w!#$%&'*+.^`|~-]+$/.test(name) && /^[\t\x20-\x7e\x80-\xff]*$/.test(value)) return true;
  warnOnce(
    'unsendable header',
    `the propagator's header "${name}" is not sent, because it has characters that HTTP forbids. Make the propagator encode them.`,
  );
  return false;
}
