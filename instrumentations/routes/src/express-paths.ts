export interface Router {
  stack: Layer[];
  caseSensitive?: boolean;
  strict?: boolean;
}

export interface Layer {
  route?: object;
  match(path: string): unknown;
}

/** One call of `use` or `route`. */
export interface Declaration {
  router: Router;
  paths: (string | RegExp)[];
  /** A route's layer. */
  layer?: Layer;
  /** A layer for each of several paths, made when first needed. */
  alternatives?: Layer[];
}

type LayerClass = new (path: string | RegExp, options: object, handler: () => void) => Layer;

/** The declared path that `url` matched. Express does not say which of a list it was. */
export function patternFor(declaration: Declaration, layer: Layer, url: string): string {
  const { paths, router } = declaration;
  if (paths.length === 1) return String(paths[0]);
  const end = Boolean(layer.route);
  const options = { end, sensitive: router.caseSensitive, strict: end && router.strict };
  // A regular expression is copied, because matching moves the `lastIndex` of a global one.
  declaration.alternatives ??= paths.map((path) => {
    const copy = path instanceof RegExp ? new RegExp(path, path.flags.replace('g', '')) : path;
    return new (layer.constructor as LayerClass)(copy, options, () => {});
  });
  const path = url.split('?', 1)[0] || '/';
  const index = declaration.alternatives.findIndex((alternative) => alternative.match(path));
  return index < 0 ? paths.join(',') : String(paths[index]);
}

export function joinPatterns(mount: string, pattern: string): string {
  const base = mount.endsWith('/') ? mount.slice(0, -1) : mount;
  if (pattern === '/' || pattern === '') return base || '/';
  return base && !pattern.startsWith('/') ? `${base}/${pattern}` : base + pattern;
}
