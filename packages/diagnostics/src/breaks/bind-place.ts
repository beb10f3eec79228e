// A callback that kept its context was handed over by a call further back on the same path. So the
// likeliest one to bind is a callback on the path whose hand-over is not on it.
import type { Call } from '@callspan/transform/places';
import { isOurs, isUsers, type StackLine } from '../stacks';
import type { Hop } from './hops';

export interface BindPlace {
  /** Where the callback is handed over. */
  line: StackLine;
  name: string | undefined;
  /** Such as `pool.acquire()`. */
  receiver: string | undefined;
  /** The line that called it back. */
  caller: StackLine;
  /** The likeliest wins, and among equals the newest. */
  likelihood: number;
}

/** A framework calls its handlers in the context that it means to. */
const HANDLER_PARAMETER = /^_?(req|request|ctx)$/;

function callOf(line: StackLine): Call | undefined {
  const { callAt } =
    require('@callspan/transform/places') as typeof import('@callspan/transform/places');
  return isUsers(line) ? callAt(line.file!, line.line, line.column) : undefined;
}

type Callback = NonNullable<Call['within']>;

/** `hops` is the path that lacks the checkpoint, newest first. */
export function findBindPlace(hops: readonly Hop[]): BindPlace | undefined {
  const handedOverIn = new Map<Call | undefined, Hop>();
  let best: BindPlace | undefined;
  for (const hop of hops.toReversed()) {
    let caller: StackLine | undefined;
    for (const line of hop.lines.toReversed()) {
      const call = callOf(line);
      const callback = call?.within;
      if (callback) {
        const handOver = handedOverIn.get(callback.receiver);
        // Another request may have run the same lines, so a hand-over accounts for one call back.
        handedOverIn.delete(callback.receiver);
        const likelihood =
          caller && handOver !== hop ? likelihoodOf(callback, caller, handOver) : 0;
        if (likelihood > 0 && likelihood >= (best?.likelihood ?? 0)) {
          best = {
            line: {
              ...line,
              function: undefined,
              line: callback.line,
              column: callback.column + 1,
            },
            name: callback.name,
            receiver: callback.receiver?.use.callee,
            caller: caller!,
            likelihood,
          };
        }
      }
      if (call) handedOverIn.set(call, hop);
      if (line.file) caller = line;
    }
  }
  return best;
}

/** From 0, for a callback that cannot be the cause. */
function likelihoodOf(callback: Callback, caller: StackLine, handOver: Hop | undefined): number {
  const { name, isNested, firstParameter = '' } = callback;
  const call = callOf(caller);
  // A relay only passes on the context that it was called in.
  if (call?.isRelay) return handOver ? 0 : 1;
  const isCalledByName = name !== undefined && call?.use.callee === `${name}()`;
  // Node and callspan call back in the right context, but for the listeners of a plain emitter.
  const keepsContext = isOurs(caller) || /^node:(?!events$)/.test(caller.file!);
  const isHandler = !isUsers(caller) && HANDLER_PARAMETER.test(firstParameter);
  if (isCalledByName || keepsContext || isHandler) return 0;
  // In a batch, the hand-over on the path may have been that of another request's callback.
  return 2 + (isNested ? 4 : 0) + (handOver ? 0 : 2) + (isUsers(caller) ? 1 : 0);
}
