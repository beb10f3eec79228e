import { existsSync } from 'node:fs';
import { createRequire } from 'node:module';
import { dirname, join } from 'node:path';
import { expect, test } from 'vitest';
import { root } from '../harness/app';
import { examplesOf, pages, read } from './pages';
import { notRun, scenarios, withPostgres } from './scenarios';

const anchorsOf = (page) =>
  [...read(page).matchAll(/^#+ (.*)/gm)].map(([, title]) =>
    title
      .toLowerCase()
      .replace(/[^\w -]/g, '')
      .replaceAll(' ', '-'),
  );

test('every link leads to a file and a heading that exist', () => {
  const broken = pages.flatMap((page) =>
    [...read(page).matchAll(/\]\((?!https?:)([^)#]*)(?:#([^)]*))?\)/g)]
      .filter(([, path, anchor]) => {
        const target = path ? join(dirname(page), path) : page;
        return !existsSync(join(root, target)) || (anchor && !anchorsOf(target).includes(anchor));
      })
      .map(([link]) => `${page} ${link}`),
  );
  expect(broken).toEqual([]);
});

test('the README lists every page', () => {
  expect(pages.slice(1).filter((page) => !read('README.md').includes(`(${page})`))).toEqual([]);
});

test('every name that an example takes from callspan is exported', () => {
  const imports = pages
    .flatMap(examplesOf)
    .flatMap((code) => [
      ...code.matchAll(/\{ ([\w, ]+) \} (?:= require\(|from )'(callspan[^']*)'/g),
    ]);
  expect(imports.length).toBeGreaterThan(15);
  for (const [, names, entry] of imports) {
    expect(Object.keys(createRequire(import.meta.url)(entry))).toEqual(
      expect.arrayContaining(names.split(', ')),
    );
  }
});

test('every example is either run by a scenario, or listed with the reason why it cannot be', () => {
  const files = Object.values({ ...scenarios, ...withPostgres }).flatMap((scenario) =>
    Object.values(scenario.files ?? {}),
  );
  const isRun = (text) => files.some((file) => file.includes(text));
  const isExcused = (text) => notRun.some((it) => it.text === text && it.reason);
  const unaccounted = pages.flatMap((page) =>
    examplesOf(page)
      .filter((text) => isRun(text) === isExcused(text))
      .map((text) => `${page}: ${text}`),
  );
  expect(unaccounted, 'Add a scenario or a row of notRun in test/docs/scenarios').toEqual([]);
});
