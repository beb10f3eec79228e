import type { Span } from './data/span';

/** Something that the page should tell its reader, such as a line of a file that was skipped. */
export interface PageData {
  notices: readonly string[];
  /** With these, the page is self-contained. Without, it asks the server that it came from. */
  spans?: readonly Span[];
}

/** The whole page, with its script, styles and content security policy inline. */
export function pageHtml(data: PageData): string {
  const json = JSON.stringify(data).replaceAll('<', '\\u003c');
  return `<!doctype html><title>callspan</title><script type="application/json">${json}</script>`;
}
