import { runInContext } from '@callspan/context';
import { guarded, now, warnOnce } from '@callspan/runtime';
import { ROOT_CONTEXT } from '@opentelemetry/api';
import timers from 'node:timers';
import { judge, isMadeByAwait, type ChainRules } from './floating-verdict';
import { durationOption, patternsOption, type Pattern } from './options';
import { watchPromises, type PromiseOrigin } from './promise-origins';
import type { Report } from './reporter';
import { findingText } from './text';

const { setInterval, clearInterval } = timers;
const MAX_WAITING = 200_000;
const MAX_STORED = 10_000;

export interface FloatingOptions {
  /** How long a promise may go unattended. 2,000 by default. */
  timeoutMs?: number;
  /** Leaves out a promise if one of these is found in its `function file:line`. */
  ignore?: readonly Pattern[];
  /** Whether a chain must end in a `catch`. True by default; if false, any `then` will do. */
  checkChains?: boolean;
  /** Whether `then(onFulfilled, onRejected)` ends a chain as `catch` does. True by default. */
  thenCompletes?: boolean;
  /** Throws each finding as an uncaught error in place of logging it. At exit it sets the exit code. */
  throws?: boolean;
}

interface Watched {
  origin: PromiseOrigin;
  madeAt: number;
  /** How many promises continue it. */
  continued: number;
  /** The watched promise that it continues, until the next promise is made. */
  parent: Watched | undefined;
}

/** `isWanted` is asked as each promise is made. */
export const detectFloating = (
  options: FloatingOptions,
  report: Report,
  isWanted: () => boolean = () => true,
): (() => void) => {
  const timeoutMs = durationOption('timeoutMs', options.timeoutMs, 2000);
  const isIgnored = patternsOption('ignore', options.ignore);
  const rules: ChainRules = {
    checkChains: options.checkChains ?? true,
    thenCompletes: options.thenCompletes ?? true,
  };
  /** Oldest first. A promise leaves once it is continued, or has been judged. */
  const waiting = new Map<PromiseOrigin, Watched>();
  /** Promises that were put in a field or passed on. Their time may come, so they have until the end. */
  const stored = new Map<PromiseOrigin, Watched>();
  let latest: Watched | undefined;

  function onPromise(origin: PromiseOrigin, parentOrigin: PromiseOrigin | undefined): void {
    const parent = parentOrigin && (waiting.get(parentOrigin) ?? stored.get(parentOrigin));
    if (latest) confirm(latest, parent === latest);
    if (parent) parent.continued++;
    latest = { origin, madeAt: now(), continued: 0, parent };
    if (!isWanted()) return;
    if (waiting.size < MAX_WAITING) waiting.set(origin, latest);
    else
      warnOnce(
        'floating full',
        `over ${MAX_WAITING} promises are waiting to be checked, so some floating ones may be missed. Lower the load, or the timeout.`,
      );
  }

  /** To await a plain value, V8 makes two promises, and names the async function's own as parent. */
  function confirm(child: Watched, isContinuedAtOnce: boolean): void {
    const { parent } = child;
    child.parent = undefined;
    if (!parent) return;
    if (isContinuedAtOnce && !parent.origin.isDerived && isMadeByAwait(child.origin))
      parent.continued--;
    else if (!waiting.delete(parent.origin)) stored.delete(parent.origin);
  }

  function check(watched: Watched, isLast: boolean): void {
    const { origin } = watched;
    const verdict = watched.continued === 0 ? judge(origin, rules) : undefined;
    if (!verdict) return;
    const [top] = verdict.lines;
    if (isIgnored(`${top?.function ?? ''} ${top?.file}:${top?.line}`) || isIgnored(verdict.callee))
      return;
    if (verdict.isStored && !isLast) {
      if (stored.size >= MAX_STORED) stored.delete(stored.keys().next().value!);
      return void stored.set(origin, watched);
    }
    const finding = report({
      ...verdict,
      context: origin.context,
      details: {},
      isThrown: options.throws && !isLast,
    });
    if (!options.throws) return;
    if (isLast) process.exitCode ||= 1;
    else {
      process.nextTick(() => {
        throw new Error(findingText(finding));
      });
    }
  }

  function sweep(isLast: boolean): void {
    const due = isLast ? Infinity : now() - timeoutMs;
    for (const watched of waiting.values()) {
      if (watched.madeAt > due) break;
      waiting.delete(watched.origin);
      check(watched, isLast);
    }
  }

  const stopWatching = watchPromises(onPromise);
  const tick = (): void => void guarded('the floating detector', () => sweep(false));
  const timer = runInContext(ROOT_CONTEXT, () =>
    setInterval(tick, Math.max(5, Math.min(timeoutMs / 4, 250))).unref(),
  );
  return () => {
    stopWatching();
    clearInterval(timer);
    sweep(true);
    for (const watched of stored.values()) check(watched, true);
    stored.clear();
  };
};
