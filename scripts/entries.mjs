/**
 * The public entries of the `callspan` package. `source` is the workspace entry behind each, and
 * `platform: 'browser'` bundles the browser builds of its dependencies.
 * Each row also needs its place in the `exports` of package.json.
 */
export const publicEntries = {
  index: { source: '@callspan/sdk/public' },
  diagnostics: { source: '@callspan/diagnostics/public' },
  register: { source: '@callspan/sdk/register' },
  cls: { source: '@callspan/context/cls' },
};

/** `@callspan/sdk/register` is built as `sdk-register`. */
export function builtName(specifier) {
  return specifier.replace('@callspan/', '').replaceAll('/', '-');
}
