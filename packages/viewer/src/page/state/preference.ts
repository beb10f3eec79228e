import { useState } from 'preact/hooks';

/** A choice that this browser remembers, where it allows storage. */
export function usePreference(name: string): [string | undefined, (value: string) => void] {
  const key = `callspan.${name}`;
  const [value, setValue] = useState(() => {
    try {
      return localStorage.getItem(key) ?? undefined;
    } catch {
      return undefined;
    }
  });
  function choose(next: string): void {
    setValue(next);
    try {
      localStorage.setItem(key, next);
    } catch {
      // The choice then lasts as long as the page.
    }
  }
  return [value, choose];
}
