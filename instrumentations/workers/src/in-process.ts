// The side of a child process: its start-up context, and the messages that it receives.
import { runInContext } from '@callspan/context';
import { wrap, type Method } from '@callspan/patch';
import { contextOfMessage, inheritAtStartUp } from './inherited';
import { HANDOVER_COMMAND, HANDOVER_VARIABLE } from './to-process';

type HeldMessage = [event: string, message: unknown, handle: unknown];

export function continueInProcess(): void {
  inheritAtStartUp(process.env[HANDOVER_VARIABLE]);
  delete process.env[HANDOVER_VARIABLE];
  if (process.channel) followMessages(process.channel);
}

/** A handover comes right before its message, but Node holds messages back until the app listens. */
function followMessages(channel: object): void {
  const heldKey = Object.getOwnPropertySymbols(channel).find(
    (key) => key.description === 'kPendingMessages',
  );
  if (!heldKey) throw new Error('this release of Node keeps early messages elsewhere');
  /** By the number of the message, among those without a handle. */
  const handovers = new Map<number, string>();
  let delivered = 0;
  let counted = { list: [] as HeldMessage[], length: 0, plain: 0 };

  function nextNumber(): number {
    const list = Reflect.get(channel, heldKey!) as HeldMessage[];
    if (counted.list !== list) counted = { list, length: 0, plain: 0 };
    while (counted.length < list.length) if (!list[counted.length++]![2]) counted.plain++;
    return delivered + counted.plain;
  }

  wrap(
    process,
    'emit',
    (emit: Method) =>
      function (...args) {
        const [event, message, handle] = args;
        if (event === 'message') {
          const number = handle ? -1 : delivered++;
          const handover = handovers.get(number);
          handovers.delete(number);
          return runInContext(contextOfMessage(handover), emit, this, args);
        }
        if (event === 'internalMessage') {
          const { cmd, handover } = Object(message) as { cmd?: string; handover: string };
          if (cmd === HANDOVER_COMMAND) return Boolean(handovers.set(nextNumber(), handover));
          // If a handover waits, it was for this message, such as one of cluster's.
          handovers.delete(nextNumber());
        }
        return emit.apply(this, args);
      },
  );
}
