import { createHash } from 'node:crypto';
import { pack, type Embedded } from './data/embedded';
import type { Span } from './data/span';
import script from './page/main.tsx?browser';
import styles from './page/styles/index.css?browser';

/** Something that the page should tell its reader, such as a line of a file that was skipped. */
export interface PageData {
  notices: readonly string[];
  /** With these, the page is self-contained. Without, it asks the server that it came from. */
  spans?: readonly Span[];
}

const ICON =
  "data:image/svg+xml,%3Csvg xmlns='http://www.w3.org/2000/svg' viewBox='0 0 16 16'%3E" +
  "%3Cpath d='M1 2h14v3H1zM3 6.5h7v3H3zM8 11h6v3H8z' fill='%233b7ddd'/%3E%3C/svg%3E";

const hashOf = (text: string): string =>
  `'sha256-${createHash('sha256').update(text).digest('base64')}'`;

/** The whole page, with its script, styles and content security policy inline. */
export function pageHtml({ notices, spans }: PageData): string {
  const embedded: Embedded = { notices, traces: spans && pack(spans) };
  const policy = [
    "default-src 'none'",
    `script-src ${hashOf(script)}`,
    `style-src ${hashOf(styles)}`,
    `connect-src ${spans ? "'none'" : "'self'"}`,
    'img-src data:',
    "base-uri 'none'",
    "form-action 'none'",
    "require-trusted-types-for 'script'",
  ];
  return `<!doctype html>
<html lang="en">
<meta charset="utf-8">
<meta http-equiv="Content-Security-Policy" content="${policy.join('; ')}">
<meta name="viewport" content="width=device-width, initial-scale=1">
<title>callspan</title>
<link rel="icon" href="${ICON}">
<style>${styles}</style>
<body>
<noscript>This page needs JavaScript to show its traces.</noscript>
<script type="application/json" id="data">${JSON.stringify(embedded).replaceAll('<', '\\u003c')}</script>
<script>${script}</script>
`;
}
