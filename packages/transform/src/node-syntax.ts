import type { Node } from './ast';
import type { Syntax } from './parse';
import type { ParsedFile } from './plan';

const SUSPECT = /\busing\s+[\w$]|^\s*@\w|\b(enum|namespace|private|protected|public|readonly)\s/m;
const NEEDS_TRANSFORM = new Set([
  'TSEnumDeclaration',
  'TSParameterProperty',
  'TSModuleDeclaration',
]);

let hasUsing: boolean | undefined;

function supportsUsing(): boolean {
  try {
    (require('node:vm') as typeof import('node:vm')).compileFunction('using a = null');
    return true;
  } catch {
    return false;
  }
}

/** Syntax that our parser takes and this Node does not. Its error must quote the user's own text. */
export function nodeCannotRun(
  { source, program, childKeys }: ParsedFile,
  { language }: Syntax,
): boolean {
  if (!SUSPECT.test(source)) return false;
  const onlyStrips = language === 'ts' && Reflect.get(process.features, 'typescript') === 'strip';
  const isRejected = (node: Node): boolean => {
    if (Reflect.get(node, 'declare')) return false;
    if (node.type === 'Decorator') return true;
    if (node.kind === 'using' || node.kind === 'await using') hasUsing ??= supportsUsing();
    if (hasUsing === false && node.kind?.endsWith('using')) return true;
    if (onlyStrips && NEEDS_TRANSFORM.has(node.type) && !holdsOnlyTypes(node)) return true;
    return (childKeys[node.type] ?? []).some((key) =>
      [node[key as keyof Node] as Node | Node[] | null]
        .flat()
        .some((child) => child && isRejected(child)),
    );
  };
  return isRejected(program);
}

function holdsOnlyTypes(node: Node): boolean {
  return (
    node.type === 'TSModuleDeclaration' &&
    !/"(Variable|Function|Class)Declaration"/.test(
      JSON.stringify(node, ['type', 'body', 'declaration']),
    )
  );
}
