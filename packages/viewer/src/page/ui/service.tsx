import type { JSX } from 'preact';

/** Red and amber are left to errors and findings. */
const HUES = [255, 165, 305, 120, 345, 210, 280, 145];
const UNNAMED = /^unknown_service:(.*[\\/])?/;
const hues = new Map<string, number>();

/** A service keeps its colour while the page is open, and the first few all differ. */
export function tint(service: string): { '--hue': number } {
  if (!hues.has(service)) hues.set(service, HUES[hues.size % HUES.length]!);
  return { '--hue': hues.get(service)! };
}

/** A service with no name is `unknown_service:<executable>`, of which the last word is enough. */
export const shortName = (service: string): string => service.replace(UNNAMED, '') || service;

export function Service({ name }: { name: string }): JSX.Element {
  return (
    <span
      class="service tinted"
      style={tint(name)}
      title={UNNAMED.test(name) ? `${name}\nSet OTEL_SERVICE_NAME to name it.` : name}
    >
      {shortName(name)}
    </span>
  );
}
