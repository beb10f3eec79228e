import { activeContext } from '@callspan/context';
import { requestIn, type RequestLine } from '@callspan/http';
import { trace } from '@opentelemetry/api';
import { withoutSecrets, type Sighting } from '../reporter';
import { isUsers, toFrames, type StackLine } from '../stacks';
import { placeText } from '../text';
import { findBindPlace, type BindPlace } from './bind-place';
import { hopAfter, hopsFrom, position, type Hop } from './hops';
import type { Break, Origin } from './verdict';

const SHOWN_HOPS = 5;
const SHOWN_LINES = 4;
const MAX_URL_LENGTH = 150;

/** Each related stack's label begins with its chain. */
export const EXPECTED = 'expected path: ';
export const ACTUAL = 'actual path: ';

const STEPS: Record<string, string> = {
  checkpoint: 'the checkpoint',
  assertContext: 'assertContext',
  handOver: 'the callback is handed over',
  response: 'the response is ended',
  PROMISE: 'a promise',
  Timeout: 'a timer',
  Immediate: 'setImmediate',
  TickObject: 'process.nextTick',
  Microtask: 'queueMicrotask',
};

const requestText = ({ method, url }: RequestLine): string =>
  `${method} ${withoutSecrets(url).slice(0, MAX_URL_LENGTH)}`;

const lineText = (line: StackLine): string => placeText(toFrames([line], true)[0]!);

/** Describes a break that was noticed at `lines`, while that code is still running. */
export function explain(
  origin: Origin,
  { own, other }: Break,
  check: 'assertContext' | 'response',
  lines: readonly StackLine[],
): Sighting {
  const actual = hopsFrom(hopAfter(position().hop, check, lines));
  const found = findBindPlace(actual);
  // A server's handler is called in the right context: that of the request which it serves.
  const place = found?.receiver?.includes('createServer') ? undefined : found;
  // How far the work that did keep the context has got.
  const before = hopsFrom(origin.hop);
  const since = hopsFrom(origin.mark.latest).filter((hop) => !before.includes(hop));
  const handOver = place ? [hopAfter(undefined, 'handOver', [place.line])] : [];
  const expected = [...handOver, ...since.slice(0, 2), ...before];
  const active = activeContext();
  const otherTraceId = other && requestIn(active) && trace.getSpanContext(active)?.traceId;
  const subject =
    check === 'response'
      ? `${requestText(own!)} was answered`
      : 'no async path leads here from the checkpoint: this code runs';
  return {
    message: other
      ? `${subject} in the context of another request, ${requestText(other)}`
      : `${subject} after its context was lost`,
    lines: place ? [place.line] : lines,
    related: [...chain(EXPECTED, expected), ...chain(ACTUAL, actual)],
    context: origin.context(),
    fix: fixAt(place),
    details: {
      type: other ? 'other-request' : 'lost',
      ...(other && { otherRequest: requestText(other) }),
      ...(otherTraceId && { otherTraceId }),
    },
  };
}

function chain(side: string, hops: readonly Hop[]): NonNullable<Sighting['related']> {
  const seen = new Set<string>();
  return hops
    .map(({ type, lines }) => ({
      label: side + (STEPS[type] ?? type),
      lines: lines.filter(isUsers).slice(0, SHOWN_LINES),
    }))
    .filter((step) => {
      const text = JSON.stringify(step);
      return step.lines.length > 0 && !seen.has(text) && seen.add(text);
    })
    .slice(0, SHOWN_HOPS);
}

function fixAt(place: BindPlace | undefined): string {
  if (!place) {
    return "Where this work is stored for later, store bind(() => …) and call that. bind comes from 'callspan', as do bindQueue and bindPool.";
  }
  const { name, receiver, line, caller } = place;
  const given = receiver && receiver !== 'this call' ? `given to ${receiver}` : 'stored';
  return `At ${lineText(line)}, wrap the callback that is ${given}: bind(${name ?? '(…) => …'}), with bind from 'callspan'. It is called from ${lineText(caller)}, in whatever context is active there.`;
}
