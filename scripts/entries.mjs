/** The public entries of the `callspan` package, and the workspace entry behind each. */
export const publicEntries = {
  index: '@callspan/sdk',
  register: '@callspan/sdk/register',
};

/** `@callspan/sdk/register` is built as `sdk-register`. */
export function builtName(specifier) {
  return specifier.replace('@callspan/', '').replaceAll('/', '-');
}
