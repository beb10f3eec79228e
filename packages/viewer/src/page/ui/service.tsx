import type { JSX } from 'preact';

/** Red and amber are left to errors and findings. */
const HUES = [255, 165, 305, 120, 345, 210, 280, 145];
const hues = new Map<string, number>();

/** A service keeps its colour while the page is open, and the first few all differ. */
export function tint(service: string): { '--hue': number } {
  if (!hues.has(service)) hues.set(service, HUES[hues.size % HUES.length]!);
  return { '--hue': hues.get(service)! };
}

export function Service({ name }: { name: string }): JSX.Element {
  return (
    <span class="service tinted" style={tint(name)}>
      {name}
    </span>
  );
}
