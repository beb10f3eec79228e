import { readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { root } from '../harness/app';

export const pages = [
  'README.md',
  'CONTRIBUTING.md',
  ...readdirSync(join(root, 'docs'))
    .filter((name) => name.endsWith('.md'))
    .map((name) => `docs/${name}`),
];

export const read = (page) => readFileSync(join(root, page), 'utf8');

/** The text of each fenced block whose language matches, indented in a list or not. */
function blocksOf(page, language) {
  return [...read(page).matchAll(/^( *)```(\w*).*\n([^]*?)^\1```/gm)]
    .filter(([, , tag]) => language.test(tag))
    .map(([, , , text]) => text);
}

export const examplesOf = (page) => blocksOf(page, /^([cm]?[jt]sx?|(java|type)script)$/i);

function theOne(candidates, page, words) {
  const found = candidates(page === 'README' ? 'README.md' : `docs/${page}.md`).filter((text) =>
    text.includes(words),
  );
  if (found.length === 1) return found[0];
  throw new Error(`${page}.md has ${found.length} places with "${words}", where a test needs one.`);
}

/** The one JavaScript or TypeScript example of a page that has these words. */
export const example = (page, words) => theOne(examplesOf, page, words);

/** The one shell command of a page that has these words, on one line and without its comment. */
export function command(page, words) {
  const commandsOf = (path) =>
    blocksOf(path, /^sh$/).flatMap((text) => text.replaceAll('\\\n', '').split('\n'));
  return theOne(commandsOf, page, words).replace(/ +#.*/, '');
}

/** The one piece of code in a page's prose or tables that has these words. */
export function inline(page, words) {
  const piecesOf = (path) =>
    read(path)
      .replace(/^```[^]*?^```/gm, '')
      .split('`')
      .filter((_, index) => index % 2);
  return theOne(piecesOf, page, words);
}
