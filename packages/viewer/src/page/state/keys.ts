import { useLayoutEffect } from 'preact/hooks';

/** Runs an action for each key, by `KeyboardEvent.key`, unless the key means something where it is. */
export function useKeys(actions: Record<string, () => void>): void {
  useLayoutEffect(() => {
    function onKey(event: KeyboardEvent): void {
      const target = event.target as Element;
      if (event.ctrlKey || event.metaKey || event.altKey || event.defaultPrevented) return;
      if (target.closest('input, select, dialog[open]')) return;
      if (event.key === 'Enter' && target.closest('a, button, summary')) return;
      if (!Object.hasOwn(actions, event.key)) return;
      event.preventDefault();
      actions[event.key]!();
    }
    addEventListener('keydown', onKey);
    return () => removeEventListener('keydown', onKey);
  });
}

/** The keys that move through a list. */
export const movingKeys = (move: (by: number) => void): Record<string, () => void> => ({
  j: () => move(1),
  k: () => move(-1),
  ArrowDown: () => move(1),
  ArrowUp: () => move(-1),
  PageDown: () => move(20),
  PageUp: () => move(-20),
  Home: () => move(-Infinity),
  End: () => move(Infinity),
});

/** The item `by` places from `index`, or the nearest that there is. */
export const stepped = <Item>(
  items: readonly Item[],
  index: number,
  by: number,
): Item | undefined => items[Math.max(0, Math.min(items.length - 1, index + by))];
