import { dottedName, FUNCTIONS, isTransparent, type Node } from '../ast';

/** A function that the code hands to someone else to call. */
export interface Callback {
  /** The offset at which it is handed over, as a function expression or by its name. */
  start: number;
  name: string | undefined;
  /** The call that it is given to. None if it is assigned to a field. */
  receiver: Node | undefined;
  /** Whether it is made anew by each call of a function around it. */
  isNested: boolean;
  firstParameter: string | undefined;
}

const HOLDERS = new Set(['Property', 'ObjectExpression', 'ArrayExpression']);

/** Notes, node by node, how the functions of one file are handed over. */
export class Callbacks {
  readonly #inline = new Map<Node, Callback>();
  readonly #named = new Map<Node, { name: string; scope: Node }>();
  readonly #passed = new Map<string, Pick<Callback, 'start' | 'receiver'>[]>();

  /** `path` leads from the program to the node. */
  visit(path: readonly Node[]): void {
    const node = path.at(-1)!;
    if (node.type === 'Identifier') {
      const handed = handOver(path);
      if (handed) this.#passed.set(node.name!, [...(this.#passed.get(node.name!) ?? []), handed]);
    } else if (FUNCTIONS.has(node.type)) {
      const scope = path.slice(0, -1).findLast((it) => FUNCTIONS.has(it.type)) ?? path[0]!;
      const parent = path.at(-2)!;
      const name = (parent.type === 'VariableDeclarator' ? parent : node).id?.name;
      const handed = handOver(path);
      if (handed) this.#inline.set(node, describe(node, scope, handed));
      else if (name) this.#named.set(node, { name, scope });
    }
  }

  /** To be asked once every node has been visited. */
  of(fn: Node | undefined): Callback | undefined {
    const named = fn && this.#named.get(fn);
    if (!named) return fn && this.#inline.get(fn);
    const { name, scope } = named;
    const handed = this.#passed
      .get(name)
      ?.find(({ start }) => start >= scope.start && start < scope.end);
    return handed && { ...describe(fn, scope, handed), name };
  }
}

function describe(fn: Node, scope: Node, handed: Pick<Callback, 'start' | 'receiver'>): Callback {
  const firstParameter = fn.params?.[0]?.name;
  return { ...handed, name: undefined, isNested: FUNCTIONS.has(scope.type), firstParameter };
}

function handOver(path: readonly Node[]): Pick<Callback, 'start' | 'receiver'> | undefined {
  let at = path.length - 2;
  const { start } = path.at(-1)!;
  while (isTransparent(path[at]!) || HOLDERS.has(path[at]!.type)) at--;
  const [parent, child] = [path[at]!, path[at + 1]!];
  if (parent.arguments?.includes(child) && !dottedName(parent.callee!)?.startsWith('__cs'))
    return { start, receiver: parent };
  const isField = parent.right === child && parent.left?.type === 'MemberExpression';
  return isField && parent.type === 'AssignmentExpression'
    ? { start, receiver: undefined }
    : undefined;
}
