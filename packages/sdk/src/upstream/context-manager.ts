import {
  activeContext,
  attachContext,
  CallspanContextManager,
  runInContext,
} from '@callspan/context';
import { warnOnce } from '@callspan/runtime';
import type { Context } from '@opentelemetry/api';
import { replace } from './registry';

/** Our store, as much of an AsyncLocalStorage as upstream's manager uses. */
const store = {
  getStore: activeContext,
  run: (context: Context, fn: () => unknown, ...args: unknown[]) =>
    runInContext(context, fn, undefined, args),
  enterWith: attachContext,
  disable(): void {},
};

/** Puts our store behind the app's manager, which stays: it may be a subclass that does more. */
export function shareStoreWith(manager: object): void {
  if (manager instanceof CallspanContextManager) return;
  if ('_asyncLocalStorage' in manager) return void (manager._asyncLocalStorage = store);
  replace('context', new CallspanContextManager());
  const { name } = manager.constructor;
  if (name === 'AsyncHooksContextManager') return;
  warnOnce(
    'context manager',
    `the app's context manager (${name}) is replaced by callspan's, which function spans need. To keep yours, derive it from AsyncLocalStorageContextManager.`,
  );
}
