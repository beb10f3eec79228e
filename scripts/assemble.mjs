// Gathers the workspaces' builds into dist/, the package that users install.
import { cpSync, existsSync, readdirSync, rmSync, writeFileSync } from 'node:fs';
import { createRequire } from 'node:module';
import { builtName, publicEntries } from './entries.mjs';

const require = createRequire(import.meta.url);

rmSync('dist', { recursive: true, force: true });
for (const group of ['packages', 'instrumentations']) {
  for (const name of readdirSync(group)) {
    const built = `${group}/${name}/dist`;
    if (!existsSync(built)) continue;
    cpSync(built, 'dist/lib', {
      recursive: true,
      filter: (file) => !file.endsWith('bundled.json'),
    });
  }
}

// Each .mjs file is a view of the CommonJS one, so `require` and `import` share one state.
for (const [entry, specifier] of Object.entries(publicEntries)) {
  const target = `./lib/${builtName(specifier)}.js`;
  const names = entry === 'register' ? [] : Object.keys(require(`../dist/${target}`));
  writeFileSync(`dist/${entry}.js`, `module.exports = require('${target}');\n`);
  writeFileSync(
    `dist/${entry}.mjs`,
    `import entry from './${entry}.js';\nexport const { ${names.join(', ')} } = entry;\n`,
  );
}
writeFileSync('dist/bin.js', "#!/usr/bin/env node\nrequire('./lib/cli.js');\n", { mode: 0o755 });
