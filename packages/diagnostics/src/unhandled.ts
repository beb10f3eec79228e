import { nodeFlags, wrap } from '@callspan/patch';
import { describeError, guarded } from '@callspan/runtime';
import { linesOfOrigin, originOf, watchPromises } from './promise-origins';
import type { Detector, Report } from './reporter';
import { isInternal, isUsers, linesOf, type StackLine } from './stacks';

const reports = new Set<Report>();
let listening = false;

/** A listener would stop Node from ending the process, so this only overhears the event. */
function overhear(): void {
  if (listening) return;
  listening = true;
  wrap(
    process,
    'emit',
    (emit) =>
      function (...args) {
        const [event, reason, detail] = args;
        if (event === 'unhandledRejection' && reports.size > 0) seen(reason, detail);
        // With --unhandled-rejections=strict the process dies before the event above.
        else if (
          event === 'uncaughtExceptionMonitor' &&
          detail === 'unhandledRejection' &&
          diesUnheard()
        )
          seen(reason, undefined);
        return emit.apply(this, args);
      },
  );
}

function diesUnheard(): boolean {
  return (
    /--unhandled-rejections[= ]strict/.test(nodeFlags()) &&
    process.listenerCount('uncaughtException') === 0
  );
}

function seen(reason: unknown, promise: unknown): void {
  for (const report of reports)
    guarded('the unhandled detector', () => explain(report, reason, promise));
}

const samePlace = (a?: StackLine, b?: StackLine): boolean =>
  a !== undefined && a.file === b?.file && a.line === b?.line;

function explain(report: Report, reason: unknown, promise: unknown): void {
  const origin = originOf(promise);
  if (origin) origin.isReported = true;
  const { type, message, stack } = describeError(reason);
  const thrown = linesOf({ stack });
  let made = origin ? linesOfOrigin(origin) : [];
  // An async function's promise is made at its head. It dangles where the function was called.
  if (!origin?.isDerived && made[0]?.file && made.slice(1).some(isUsers)) made = made.slice(1);
  const [ownMade, ownThrown, shared] = partAtSharedFrames(made, thrown);
  // As in `Promise.reject(new Error())`.
  const isOnePlace = ownThrown.length === 1 && samePlace(ownMade.find(isUsers), ownThrown[0]);
  report({
    message: `nothing handles the rejection of this promise: ${type ? `${type}: ` : ''}${message}`,
    lines: ownMade.length > 0 ? ownMade : ownThrown,
    related: [
      { label: 'the error was made', lines: ownMade.length > 0 && !isOnePlace ? ownThrown : [] },
      { label: 'both were called', lines: shared },
    ],
    context: origin?.context,
    fix: `Await or return the promise, or end its chain with .catch().${stack ? '' : ' Reject with an Error, to see where it failed.'}`,
    details: { type: type ?? typeof reason },
  });
}

/** Takes the callers that both stacks have out of each. Each keeps its first line of the user's. */
function partAtSharedFrames(
  made: StackLine[],
  thrown: StackLine[],
): [StackLine[], StackLine[], StackLine[]] {
  const ownUpTo = (lines: StackLine[]): number => Math.max(0, lines.findIndex(isUsers)) + 1;
  for (let i = ownUpTo(made); i < made.length; i++) {
    if (isInternal(made[i]!)) continue;
    const j = thrown.findIndex(
      (line, index) => index >= ownUpTo(thrown) && samePlace(made[i], line),
    );
    if (j >= 0) return [made.slice(0, i), thrown.slice(0, j), made.slice(i)];
  }
  return [made, thrown, []];
}

export const detectUnhandled: Detector<object> = (_options, report) => {
  const stopWatching = watchPromises();
  reports.add(report);
  overhear();
  return () => {
    reports.delete(report);
    stopWatching();
  };
};
