import { printable } from '@callspan/runtime';
import type { Finding, RelatedStack, SourceFrame } from '../finding';
import { placeText } from '../text';
import { ACTUAL, EXPECTED } from './explain';

const STYLE = `
:root { color-scheme: light dark; --page: #fff; --card: #f5f6f8; --text: #1c2128; --dim: #57606a; --good: #17753a; --bad: #c4262e; }
@media (prefers-color-scheme: dark) { :root { --page: #14171c; --card: #20252d; --text: #e6e9ee; --dim: #a0a9b5; --good: #5fd08a; --bad: #ff8585; } }
body { max-width: 62rem; margin: 2rem auto; padding: 0 1rem; background: var(--page); color: var(--text); font: 15px/1.5 system-ui, sans-serif; overflow-wrap: anywhere; }
h1, .about, .place { color: var(--dim); }
h1, h3, h4 { font-size: 1em; margin: 0; }
h2 { font-size: 1.25em; margin: .3rem 0; }
h3 { color: var(--path); margin-bottom: .5rem; }
article { margin-bottom: 3rem; }
code { display: block; font: 13px/1.6 ui-monospace, monospace; }
.graph { display: grid; grid-template-columns: 1fr 1fr; gap: 0 2rem; margin-top: 1.5rem; }
section { display: flex; flex-direction: column; min-width: 0; --path: var(--good); }
section + section { --path: var(--bad); }
section::after { content: ''; flex: 1; min-height: 1.5rem; margin-left: 1.5rem; border-left: 2px dashed var(--path); }
section + section::after { border-left-style: solid; }
ol { list-style: none; margin: 0; padding: 0; }
li, .check, .fix { position: relative; padding: .5rem .8rem; border: 1px solid var(--path, var(--dim)); border-radius: 6px; background: var(--card); }
li + li { margin-top: 1.4rem; }
li + li::before { content: ''; position: absolute; left: calc(1.5rem - 1px); bottom: 100%; height: 1.4rem; border-left: 2px solid var(--path); }
li + li::after { content: ''; position: absolute; left: calc(1.5rem - 6px); top: -8px; border: 6px solid transparent; border-top: 8px solid var(--path); }
.gap { margin: 0; padding: 1rem 0 .3rem 1rem; color: var(--bad); font-weight: 600; }
.check { grid-column: 1 / -1; }
.fix { border-left-width: 5px; --path: var(--good); }
`;

/** Users' text goes into the page only through this. */
const escaped = (text: string): string =>
  printable(text).replace(/[&<>"']/g, (char) => `&#${char.charCodeAt(0)};`);

const frameHtml = (frame: SourceFrame): string =>
  `<code>${escaped(frame.function ?? '')} <span class="place">${escaped(placeText(frame))}</span></code>`;

const stepHtml = ({ label, frames }: RelatedStack): string =>
  `<h4>${escaped(label)}</h4>${frames.map(frameHtml).join('')}`;

const listHtml = (steps: readonly RelatedStack[]): string =>
  `<ol>${steps.map((step) => `<li>${stepHtml(step)}</li>`).join('')}</ol>`;

/** Oldest first. */
function chainOf({ related }: Finding, side: string): RelatedStack[] {
  return related
    .filter(({ label }) => label.startsWith(side))
    .map(({ label, frames }) => ({ label: label.slice(side.length), frames }))
    .toReversed();
}

function findingHtml(finding: Finding): string {
  const { request, traceId, count, details } = finding;
  const expected = chainOf(finding, EXPECTED);
  const actual = chainOf(finding, ACTUAL);
  const check = actual.pop() ?? { label: 'the check', frames: finding.frames };
  const start = (label: string | undefined): RelatedStack[] =>
    label ? [{ label, frames: [] }] : [];
  expected.unshift(...start(request && `${request} arrives`));
  actual.unshift(...start(details.otherRequest ? `${details.otherRequest} arrives` : undefined));
  const about = [traceId && `trace ${traceId}`, count > 1 && `seen ${count} times`].filter(Boolean);
  return `<article>
<h2>${escaped(finding.message)}</h2>
<p class="about">${escaped(about.join(', '))}</p>
<p class="fix"><b>Fix:</b> ${escaped(finding.fix)}</p>
<div class="graph">
<section><h3>Expected path</h3>${listHtml(expected.length > 0 ? expected : start('the start'))}<p class="gap">✕ no async path from here</p></section>
<section><h3>Actual path</h3>${listHtml(actual.length > 0 ? actual : start('earlier steps are not known'))}</section>
<div class="check">${stepHtml(check)}</div>
</div>
</article>`;
}

/**
 * Draws findings of the kind `breaks` as one HTML page, which has no script and loads nothing.
 *
 * @example
 * writeFileSync('break.html', breaksHtml([error.finding]));
 */
export function breaksHtml(findings: readonly Finding[]): string {
  if (!Array.isArray(findings) || !findings.every((it) => Array.isArray(it?.related)))
    throw new TypeError('callspan: breaksHtml(findings) needs an array of findings.');
  const breaks = (findings as Finding[]).filter(({ kind }) => kind === 'breaks');
  return `<!doctype html>
<html lang="en">
<meta charset="utf-8">
<meta name="viewport" content="width=device-width, initial-scale=1">
<meta http-equiv="Content-Security-Policy" content="default-src 'none'; style-src 'unsafe-inline'">
<title>callspan: context breaks</title>
<style>${STYLE}</style>
<h1>callspan: context breaks</h1>
${breaks.map(findingHtml).join('\n') || '<p>None were found.</p>'}
</html>
`;
}
