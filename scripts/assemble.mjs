// Gathers the workspaces' builds into dist/, the package that users install.
import {
  chmodSync,
  existsSync,
  mkdirSync,
  readdirSync,
  readFileSync,
  rmSync,
  statSync,
  writeFileSync,
} from 'node:fs';
import { dirname, join } from 'node:path';
import { builtFiles, publicEntries } from './entries.mjs';
import { facades } from './facades.mjs';
import { notices } from './notices.mjs';

const read = (file) => readFileSync(file, 'utf8');

function filesUnder(folder) {
  if (!existsSync(folder)) return [];
  return readdirSync(folder, { recursive: true }).filter((file) =>
    statSync(join(folder, file)).isFile(),
  );
}

const files = [['bin.js', "#!/usr/bin/env node\nrequire('./lib/cli.js');\n"]];
const bundled = [];

const workspaces = ['packages', 'instrumentations']
  .flatMap((group) => readdirSync(group).map((name) => join(group, name)))
  .filter((folder) => existsSync(join(folder, 'package.json')));
for (const workspace of workspaces) {
  // The manifest says what to take: a folder restored from turbo's cache may hold older files too.
  const manifest = JSON.parse(read(join(workspace, 'package.json')));
  for (const subpath of Object.keys(manifest.exports)) {
    for (const file of builtFiles(manifest.name + subpath.slice(1))) {
      files.push([join('lib', file), read(join(workspace, 'dist', file))]);
    }
  }
  const folders = JSON.parse(read(join(workspace, 'dist/bundled.json')));
  bundled.push(...folders.map((folder) => join(workspace, folder)));
}

for (const [entry, { source }] of Object.entries(publicEntries)) {
  files.push(...(await facades(entry, source)));
}

for (const file of filesUnder('.types')) {
  const text = read(join('.types', file));
  // Without `--types` these are an earlier build's, and may name packages that have since moved.
  if (file === 'bundled.json') bundled.push(...JSON.parse(text).filter(existsSync));
  else files.push([file, text]);
}

files.push(['THIRD-PARTY-NOTICES.txt', notices(bundled)]);

// Only what changed is touched, so packing does not disturb programs that are running from dist/.
const wanted = new Map(files);
for (const file of filesUnder('dist')) {
  if (!wanted.has(file)) rmSync(join('dist', file));
}
for (const [file, text] of wanted) {
  const path = join('dist', file);
  if (existsSync(path) && read(path) === text) continue;
  mkdirSync(dirname(path), { recursive: true });
  writeFileSync(path, text);
}
chmodSync('dist/bin.js', 0o755);
