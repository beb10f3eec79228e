/**
 * The public entries of the `callspan` package. `source` is the workspace entry behind each, and
 * `platform: 'browser'` makes it stand alone, with the browser builds of its dependencies, and adds
 * a real ES module for bundlers, under the `module` condition.
 * Each row also needs its place in the `exports` of package.json.
 */
export const publicEntries = {
  index: { source: '@callspan/sdk/public' },
  diagnostics: { source: '@callspan/diagnostics/public' },
  runtime: { source: '@callspan/runtime/link', platform: 'browser' },
  testing: { source: '@callspan/testing' },
  web: { source: '@callspan/web', platform: 'browser' },
  babel: { source: '@callspan/transform/babel' },
  register: { source: '@callspan/sdk/register' },
  cls: { source: '@callspan/context/cls' },
  vite: { source: '@callspan/transform/vite' },
  rollup: { source: '@callspan/transform/rollup' },
  esbuild: { source: '@callspan/transform/esbuild' },
  webpack: { source: '@callspan/transform/webpack' },
};

/** `@callspan/sdk/register` is built as `sdk-register`. */
export function builtName(specifier) {
  return specifier.replace('@callspan/', '').replaceAll('/', '-');
}

export function isForBrowsers(specifier) {
  return Object.values(publicEntries).some(
    ({ source, platform }) => source === specifier && platform === 'browser',
  );
}

/** The files that a workspace entry is built as. */
export function builtFiles(specifier) {
  const types = ['js'];
  if (isForBrowsers(specifier)) types.push('mjs');
  // For a script tag.
  if (specifier === '@callspan/web') types.push('min.js');
  return types.map((type) => `${builtName(specifier)}.${type}`);
}
