import { activeContext, isExplicit } from '@callspan/context';
import { wrap, type Method } from '@callspan/patch';
import { whileItLasts } from './while-it-lasts';

/** Node's list of one event's listeners: it identifies each by `listener`, but calls `callback`. */
interface Entry {
  size?: number;
  callback?: unknown;
  next?: Entry;
}

/** Changing only what Node calls leaves duplicates, removal, `once` and signals to Node. */
export function patchEventTarget(): void {
  const key = Object.getOwnPropertySymbols(new EventTarget()).find(
    (it) => it.description === 'kEvents',
  );
  if (!key) throw new Error('this release of Node keeps the listeners of an EventTarget elsewhere');
  const listOf = (target: unknown, type: unknown): Entry | undefined =>
    (target as Record<symbol, Map<unknown, Entry> | undefined> | undefined)?.[key]?.get(type);

  wrap(
    EventTarget.prototype,
    'addEventListener',
    (add: Method) =>
      function (...args) {
        if (!isExplicit(activeContext())) return add.apply(this, args);
        const before = listOf(this, args[0])?.size ?? 0;
        const result = add.apply(this, args);
        let entry = listOf(this, args[0]);
        if (entry && entry.size! > before) {
          while (entry.next) entry = entry.next;
          if (typeof entry.callback === 'function')
            entry.callback = whileItLasts(entry.callback as Method);
        }
        return result;
      },
  );
}
