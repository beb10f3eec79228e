import { dirname, isAbsolute, relative, resolve, sep } from 'node:path';
import picomatch from 'picomatch';
import type { FileSelection } from './options';

export const DEPENDENCY = /(^|\/)(node_modules|\.yarn)\/|(^|\/)\.pnp\.\w*\.?[cm]?js$/;

const OPTIONS = { dot: true, nonegate: true };

type Matcher = (path: string) => boolean;

const slashed = (path: string): string => path.replaceAll('\\', '/');

/** As in .gitignore: a glob with no slash matches at any depth, and a folder matches all in it. */
function matcher(globs: readonly string[], root: string): Matcher {
  if (globs.length === 0) return () => false;
  const patterns = globs.flatMap((glob) => {
    let pattern = slashed(isAbsolute(glob) ? relative(root, glob) : glob).replace(/\/$/, '');
    if (!pattern.includes('/') || pattern.startsWith('node_modules/')) pattern = `**/${pattern}`;
    pattern = pattern.replace(/^\.\//, '');
    return [pattern, `${pattern}/**`];
  });
  const matches = picomatch(patterns, OPTIONS);
  // `**` does not match `..`, but packages are often installed above the working folder.
  const matchesAnywhere = picomatch(
    patterns.filter((pattern) => pattern.startsWith('**/')),
    OPTIONS,
  );
  return (path) => matches(path) || matchesAnywhere(path.replace(/^(\.\.\/)+/, ''));
}

// An installed copy may be reached by an include glob, and the API runs inside every span.
const NEVER = /[\\/]node_modules[\\/](callspan|oxc-parser|@oxc-parser|@opentelemetry[\\/]api)[\\/]/;

/** Whether a file is ours, or one that we run on. No glob selects these. */
export function isCallspan(file: string): boolean {
  return NEVER.test(file) || file.startsWith(dirname(__dirname) + sep);
}

/** Which files are traced. */
export class Selector {
  private readonly root: string;
  private readonly excluded: Matcher;
  private readonly includedDependency: Matcher;
  private readonly includedOwn: Matcher;

  constructor({ root, include: globs, exclude }: FileSelection) {
    const include = globs.filter((glob) => !glob.startsWith('!'));
    const negated = globs.filter((glob) => glob.startsWith('!')).map((glob) => glob.slice(1));
    this.root = root;
    this.excluded = matcher([...exclude, ...negated], root);
    // Only a glob that names node_modules reaches into it, and such a glob adds to the app's files.
    const reaching = include.filter((glob) => glob.includes('node_modules'));
    const own = include.filter((glob) => !reaching.includes(glob));
    this.includedDependency = matcher(reaching, root);
    this.includedOwn = own.length > 0 ? matcher(own, root) : () => true;
  }

  /** Whether a file that is being loaded is traced. */
  selects(file: string): boolean {
    const path = this.relative(file);
    const included = DEPENDENCY.test(path) ? this.includedDependency(path) : this.includedOwn(path);
    return included && !this.excluded(path);
  }

  /** Whether a file that was compiled or bundled into a selected one is left out. */
  excludes(original: string): boolean {
    const path = this.relative(original);
    return this.excluded(path) || (DEPENDENCY.test(path) && !this.includedDependency(path));
  }

  private relative(file: string): string {
    // Node's own paths need no resolving, which takes 7 to 14 µs a file.
    const isPlain = file.startsWith(this.root + sep) && !file.includes(`${sep}.`);
    return slashed(
      isPlain ? file.slice(this.root.length + 1) : relative(this.root, resolve(this.root, file)),
    );
  }
}
