// Writes the public entries' type declarations to .types/. The types of bundled packages are
// copied in, because users do not install those packages.
import { rmSync, writeFileSync } from 'node:fs';
import { createRequire, isBuiltin } from 'node:module';
import { relative, resolve } from 'node:path';
import { rollup } from 'rollup';
import { dts } from 'rollup-plugin-dts';
import { publicEntries } from './entries.mjs';
import { packageFolders } from './notices.mjs';

const require = createRequire(import.meta.url);
const { peerDependencies } = require('../package.json');

const isPeer = (id) =>
  Object.keys(peerDependencies).some((peer) => `${id}/`.startsWith(`${peer}/`));

// Found through node_modules, each file of another workspace would cost a compiler run of its own.
const paths = {
  '@callspan/*': ['packages', 'instrumentations'].map((group) => resolve(group, '*/src/index.ts')),
};

const bundle = await rollup({
  input: Object.fromEntries(
    Object.entries(publicEntries).map(([name, { source }]) => [name, require.resolve(source)]),
  ),
  external: (id) => isBuiltin(id) || isPeer(id),
  plugins: [
    dts({
      respectExternal: true,
      tsconfig: 'tsconfig.json',
      // Checking is left to `npm run typecheck`. Workspaces are links, to be read at their real paths.
      compilerOptions: { noCheck: true, preserveSymlinks: false, paths },
    }),
  ],
  // An import of no names says nothing about types.
  treeshake: { moduleSideEffects: false },
  onwarn(warning) {
    if (warning.code === 'UNRESOLVED_IMPORT') throw new Error(warning.message);
  },
});

rmSync('.types', { recursive: true, force: true });
const { output } = await bundle.write({
  dir: '.types',
  entryFileNames: 'types/[name].d.ts',
  chunkFileNames: 'types/shared-[hash].d.ts',
  // A user's `types` setting may leave out @types/node.
  banner: ({ imports }) => (imports.some(isBuiltin) ? '/// <reference types="node" />' : ''),
});

// Both flavours of an entry point to one declaration of each class, as they do to one value.
// `default` travels under another name: imported from CommonJS it would mean the whole module.
for (const { name, code, exports, fileName } of output.filter((chunk) => chunk.isEntry)) {
  const names = exports.map((name) => (name === 'default' ? 'defaultExport as default' : name));
  const renamed = code.replace(/(?<=^export .*)\bas default\b/m, 'as defaultExport');
  writeFileSync(`.types/${fileName}`, renamed.trim() ? renamed : 'export {};\n');
  const text = `export { ${names.join(', ')} } from './types/${name}.js';\n`;
  // `require` of a plugin gives the function itself.
  const asPlugin = [
    `import { defaultExport } from './types/${name}.js';`,
    'declare const plugin: typeof defaultExport & { default: typeof defaultExport };',
    'export = plugin;\n',
  ];
  writeFileSync(`.types/${name}.d.ts`, exports.join() === 'default' ? asPlugin.join('\n') : text);
  writeFileSync(`.types/${name}.d.mts`, text);
}

const inlined = output.flatMap((chunk) => chunk.moduleIds).map((file) => relative('.', file));
writeFileSync('.types/bundled.json', JSON.stringify(packageFolders(inlined)));
