import { platform } from './platform';

export type UrlPattern = string | RegExp;

/** The whole http or https URL, without its fragment. React Native has no base and no full `URL`. */
export function absolute(text: string): string | undefined {
  const base = platform.document?.baseURI ?? platform.location?.href;
  try {
    const url = base ? new URL(text, base).href : text;
    return /^https?:\/\/[^/\s?#][^#]*/i.exec(url)?.[0];
  } catch {
    return undefined;
  }
}

/** A string covers whole parts only: `https://a.example` is not `https://a.example.net`. */
export function matches(url: string, pattern: UrlPattern): boolean {
  if (typeof pattern !== 'string') return url.search(pattern) >= 0;
  const prefix = pattern.replace(/\/$/, '');
  return prefix !== '' && url.startsWith(prefix) && '/?'.includes(url.charAt(prefix.length));
}
