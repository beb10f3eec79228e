/** A syntax node, from oxc (ESTree) or from Babel. Only the fields that we read are listed. */
export interface Node {
  type: string;
  start: number;
  end: number;
  name?: string;
  kind?: string;
  operator?: string;
  directive?: string;
  async?: boolean;
  generator?: boolean;
  await?: boolean;
  delegate?: boolean;
  computed?: boolean;
  value?: unknown;
  body?: Node | Node[] | null;
  id?: Node | null;
  key?: Node;
  init?: Node | null;
  left?: Node;
  right?: Node;
  object?: Node;
  property?: Node;
  callee?: Node;
  argument?: Node | null;
  expression?: Node | boolean;
  parameter?: Node;
  finalizer?: Node | null;
  typeParameters?: Node | null;
  params?: Node[];
  arguments?: Node[];
  declarations?: Node[];
  properties?: Node[];
  elements?: (Node | null)[];
  /** Babel has no node for parentheses. */
  extra?: { parenStart?: number };
  directives?: { value: { value: string } }[];
}

export const FUNCTIONS: ReadonlySet<string> = new Set([
  'FunctionDeclaration',
  'FunctionExpression',
  'ArrowFunctionExpression',
  'ObjectMethod',
  'ClassMethod',
  'ClassPrivateMethod',
]);

const TRANSPARENT = new Set([
  'ParenthesizedExpression',
  'TSAsExpression',
  'TSSatisfiesExpression',
  'TSNonNullExpression',
  'TSTypeAssertion',
  'TypeCastExpression',
]);

/** Parentheses and type assertions, which change nothing about what they hold. */
export function isTransparent(node: Node): boolean {
  return TRANSPARENT.has(node.type);
}

export function unwrap(node: Node): Node {
  while (isTransparent(node)) node = node.expression as Node;
  return node;
}

export function isClass(node: Node): boolean {
  return node.type === 'ClassDeclaration' || node.type === 'ClassExpression';
}

/** The statements of a block or program; none for an arrow's expression. */
export function statementsOf(block: Node): Node[] {
  const isBlock = block.type === 'BlockStatement' || block.type === 'Program';
  return isBlock ? (block.body as Node[]) : [];
}

export function hasDirective(fn: Node, text: string): boolean {
  const body = fn.body as Node;
  return (
    body.directives?.some((directive) => directive.value.value === text) ||
    statementsOf(body).some((statement) => statement.directive === text)
  );
}

/** `a.b.c` as text, or nothing if `node` is any more than that. */
export function dottedName(node: Node): string | undefined {
  node = unwrap(node);
  if (node.type === 'Identifier') return node.name;
  if (node.type === 'ThisExpression') return 'this';
  if (node.type !== 'MemberExpression' || node.computed || !node.property!.name) return undefined;
  const object = dottedName(node.object!);
  return object && `${object}.${node.property!.name}`;
}

/** A variable, and the property that it is destructured from. */
export interface Binding {
  id: Node;
  key?: string;
}

/** The variables that a parameter or declaration binds, destructured ones too. */
export function bindingsOf(pattern: Node | null | undefined, key?: string): Binding[] {
  switch (pattern?.type) {
    case 'Identifier':
      return pattern.name === 'this' ? [] : [{ id: pattern, key }];
    case 'AssignmentPattern':
      return bindingsOf(pattern.left, key);
    case 'RestElement':
      return bindingsOf(pattern.argument);
    case 'TSParameterProperty':
      return bindingsOf(pattern.parameter);
    case 'ArrayPattern':
      return pattern.elements!.flatMap((element) => bindingsOf(element));
    case 'ObjectPattern':
      return pattern.properties!.flatMap((item) => {
        const name = item.computed ? undefined : (item.key?.name ?? item.key?.value);
        return bindingsOf((item.value as Node) ?? item, name?.toString());
      });
    default:
      return [];
  }
}

export function boundNames(pattern: Node | null | undefined): string[] {
  return bindingsOf(pattern).map(({ id }) => id.name!);
}

const GAP = /(?:\s|\/\/.*|\/\*[^]*?\*\/)*/y;

/** The first offset from `from` on that is neither space nor comment. */
export function nextToken(source: string, from: number): number {
  GAP.lastIndex = from;
  GAP.test(source);
  return GAP.lastIndex;
}
