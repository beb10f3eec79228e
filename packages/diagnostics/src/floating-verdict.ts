// Most promises that nobody continues are the engine's or a library's own. The stack tells which
// ones the user's code was handed, and the source at that place tells what it did with them.
import type { CallUse } from '@callspan/transform/places';
import { linesOfOrigin, type PromiseOrigin } from './promise-origins';
import { isOurs, isUsers, type StackLine } from './stacks';

export interface ChainRules {
  checkChains: boolean;
  thenCompletes: boolean;
}

export interface Verdict {
  message: string;
  fix: string;
  lines: StackLine[];
  callee: string;
  isStored: boolean;
}

/** Node's functions that return a promise which is made some calls further down. */
const PROMISE_API = /^node:.*promises$/;

/** These call a callback, and do not wait for what it returns. */
const ARRAY_METHOD = /^Array\.(forEach|map|flatMap|filter|some|every|find\w*)$/;
const isArrayMethod = (line?: StackLine): boolean => ARRAY_METHOD.test(line?.function ?? '');

function stackOf(origin: PromiseOrigin): StackLine[] {
  return linesOfOrigin(origin).filter((line) => !line.isAwaiting && !isOurs(line));
}

export function isMadeByAwait(origin: PromiseOrigin): boolean {
  return linesOfOrigin(origin)[0]?.file !== undefined;
}

/** The index of the user's line that got the promise as the value of a call, or -1. */
function receiverIn(origin: PromiseOrigin, lines: StackLine[]): number {
  const maker = lines.findIndex((line) => line.file !== undefined);
  if (maker < 0) return -1;
  const builtIn = lines[maker - 1]?.function ?? '';
  const isChained = /\.(then|catch|finally)$/.test(builtIn);
  // The rest are made by an await, or inside `Promise.all` and its kin.
  if (origin.isDerived !== isChained || builtIn.endsWith('.resolve')) return -1;
  // With no built-in on top, it is an async function's own promise, which goes to its caller.
  if (maker > 0 && isUsers(lines[maker]!)) return maker;
  const user = lines.findIndex(
    (line, index) => index > maker && line.file !== undefined && isUsers(line),
  );
  if (user < 0) return -1;
  const between = lines.slice(maker + 1, user);
  if (between.every(isArrayMethod)) return origin.isDerived ? -1 : user;
  const called = lines[user - 1]!;
  const isNodes = called.function === 'fetch' || PROMISE_API.test(called.file ?? '');
  return isNodes && lines.slice(maker, user).length <= 3 ? user : -1;
}

function useAt({ file, line, column }: StackLine): CallUse | undefined {
  const { callUseAt } =
    require('@callspan/transform/places') as typeof import('@callspan/transform/places');
  return callUseAt(file!, line, column);
}

function isComplete({ chain }: CallUse, { checkChains, thenCompletes }: ChainRules): boolean {
  if (chain.length > 0 && !checkChains) return true;
  const last = chain.findLast((link) => link !== 'finally');
  return last === 'catch' || (last === 'then2' && thenCompletes);
}

/** Nothing if the promise is not the user's to look after, or has been looked after. */
export function judge(origin: PromiseOrigin, rules: ChainRules): Verdict | undefined {
  if (origin.isReported) return undefined;
  // Our promise hooks call `then` on top of whichever line of the user's is running.
  if (origin.isDerived && isOurs(linesOfOrigin(origin).find((line) => line.file) ?? {}))
    return undefined;
  const lines = stackOf(origin);
  let at = receiverIn(origin, lines);
  let use = at < 0 ? undefined : useAt(lines[at]!);
  if (!use) return undefined;
  const isChain = use.chain.length > 0;
  // To await another realm's promise, V8 calls its `then`, and Node 26 shows that at the `await`.
  if (origin.isDerived && !isChain && lines.findIndex((line) => line.file) === at) return undefined;
  // Fulfilling one of Node's promises takes many more, and only the caller's use of the call counts.
  const isDirect =
    lines.slice(0, at).every((line) => !line.file) || isUsers(lines.find((line) => line.file)!);
  if (
    isComplete(use, rules) ||
    (!isDirect && use.how !== 'discarded' && lines.findIndex((line) => line.file) !== at - 1)
  )
    return undefined;
  const method = (): string | undefined =>
    isArrayMethod(lines[at - 1]) ? lines[at - 1]!.function!.slice(6) : undefined;
  // Only `map` passes them on, and an array of promises is still the caller's to wait for.
  let inArray = method() === 'map';
  while (use.how === 'returned' && (method() ?? 'map') === 'map') {
    // Who returns a promise is done with it. If that is to a library, the library has it.
    at += isArrayMethod(lines[at + 1]) ? 2 : 1;
    inArray ||= method() === 'map';
    use = lines[at] && isUsers(lines[at]!) ? useAt(lines[at]!) : undefined;
    if (!use || use.chain.length > 0) return undefined;
  }
  const { callee, how } = use;
  // A deferred, or the tail of a lock, is there for whoever may want to wait.
  if (how === 'void' || (how === 'stored' && callee === 'new Promise()')) return undefined;
  const found = { lines: lines.slice(at), callee, isStored: how === 'stored' };
  if (inArray || method()) {
    const fix = 'Use for…of with await, or await Promise.all(items.map(…)).';
    if ((method() ?? 'map') === 'map')
      return { ...found, message: 'nothing waits for the promises that map returns', fix };
    return {
      ...found,
      isStored: false,
      message: `${method()} drops the promises of its callback`,
      fix,
    };
  }
  if (how === 'awaited' || how === 'continued') return undefined;
  return {
    ...found,
    message: isChain
      ? 'this promise chain has no catch, and is neither awaited nor returned'
      : `the promise from ${callee} is neither awaited, returned nor caught`,
    fix: 'Await it, return it, or add .catch(). If you mean to let it go, put `void` before it.',
  };
}
