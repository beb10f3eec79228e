// The licence notices of the third-party packages whose code or types are copied into dist/.
import { readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';

/** The folders of the installed packages that these files belong to. */
export function packageFolders(files) {
  const folders = files.map(
    (file) => /^.*node_modules\/(?:@[^/]+\/)?[^/]+/.exec(file.replaceAll('\\', '/'))?.[0],
  );
  return [...new Set(folders.filter(Boolean))];
}

function noticeOf(folder) {
  const files = readdirSync(folder).filter((file) => /^(licen[cs]e|copying|notice)/i.test(file));
  if (files.length === 0) {
    throw new Error(`${folder} is bundled but has no licence file. Make it a dependency instead.`);
  }
  return files.map((file) => readFileSync(join(folder, file), 'utf8').trimEnd()).join('\n\n');
}

/** One text for all the packages in `folders`. Those with the same notice share a section. */
export function notices(folders) {
  const packagesByNotice = new Map();
  for (const folder of folders.toSorted()) {
    const { name, version, license } = JSON.parse(readFileSync(join(folder, 'package.json')));
    const notice = noticeOf(folder);
    const packages = packagesByNotice.get(notice) ?? new Set();
    packagesByNotice.set(notice, packages.add(`${name} ${version} (${license})`));
  }
  const sections = [...packagesByNotice].map(
    ([notice, packages]) => `${[...packages].join('\n')}\n\n${notice}\n`,
  );
  return ['callspan includes code and type declarations of these packages.\n', ...sections].join(
    `\n${'='.repeat(80)}\n`,
  );
}
