import { bindingsOf, dottedName, isClass, isTransparent, type Node } from './ast';

const MEMBERS = new Set([
  'MethodDefinition',
  'PropertyDefinition',
  'AccessorProperty',
  'ClassProperty',
  'ClassPrivateProperty',
  'ClassAccessorProperty',
  'ClassMethod',
  'ClassPrivateMethod',
]);
const PROPERTIES = new Set(['Property', 'ObjectProperty', 'ObjectMethod']);

/** esbuild's `__name(fn, "name")` and `__publicField(this, "name", fn)`, and Babel's twin. */
const KEEP_NAME = /^__name\d*$/;
const DEFINE_FIELD = /^(__publicField|_defineProperty)\d*$/;

/** Names functions. `path` is always the node's ancestors, outermost first, and then the node. */
export class Namer {
  /** The original names of declarations that a compiler renamed. */
  private readonly renamed = new Map<string, string>();

  constructor(
    source: string,
    private readonly originalName?: (identifier: Node) => string | undefined,
  ) {
    if (!source.includes('__name')) return;
    for (const [, id, name] of source.matchAll(/\b__name\(([\w$]+),\s*"([\w$]+)"\)/g)) {
      if (id !== 'this') this.renamed.set(id!, name!);
    }
  }

  /** `name` or `Class.method`; nothing for an anonymous function. */
  nameOf(path: readonly Node[], at: number = path.length - 1): string | undefined {
    const node = path[at]!;
    if (node.key) return this.memberName(path, at);
    const own = node.id && this.text(node.id);
    const given = node.type.endsWith('Declaration') && own ? undefined : this.givenName(path, at);
    if (!own) return given;
    // Compilers name a class expression `_Name`, and `A.prototype.b = function b` has a class.
    if (given && (own.replace(/^_/, '') === given || given.endsWith(`.${own}`))) return given;
    return this.renamed.get(own) ?? own;
  }

  /** What recorded arguments are called. Secrets are found by these, so a property's key comes first. */
  parameterNames(fn: Node): string[] {
    const bindings = fn.params!.flatMap((param) => bindingsOf(param));
    const names = bindings.map(({ id, key }) => key ?? this.text(id)!);
    return names.map((name, index) =>
      names.indexOf(name) < index ? `${name} (${bindings[index]!.id.name})` : name,
    );
  }

  private text(identifier: Node): string | undefined {
    return identifier.name && (this.originalName?.(identifier) ?? identifier.name);
  }

  /** The name that the node's surroundings give it. */
  private givenName(path: readonly Node[], at: number): string | undefined {
    while (isTransparent(path[at - 1]!)) at--;
    const node = path[at]!;
    const parent = path[at - 1]!;
    if (isMember(parent)) return parent.value === node ? this.memberName(path, at - 1) : undefined;
    switch (parent.type) {
      case 'VariableDeclarator':
        return this.text(parent.id!);
      case 'AssignmentPattern':
        return this.text(parent.left!);
      case 'AssignmentExpression':
        return parent.right === node ? this.targetName(path, at - 1) : undefined;
      case 'ExportDefaultDeclaration':
      case 'TSExportAssignment':
        return 'default';
      case 'CallExpression': {
        const callee = parent.callee!.name ?? '';
        const literal = parent.arguments![1]?.value;
        if (typeof literal !== 'string') return undefined;
        if (DEFINE_FIELD.test(callee)) return this.inClass(path, at, literal);
        if (parent.arguments!.length !== 2) return undefined;
        // A minifier renames `__name`, but then the text still repeats the variable's name.
        const given = this.givenName(path, at - 1);
        if (given === literal || given?.endsWith(`.${literal}`)) return given;
        return KEEP_NAME.test(callee) ? literal : undefined;
      }
      default:
        return undefined;
    }
  }

  private memberName(path: readonly Node[], at: number): string {
    const member = path[at]!;
    const prefix = member.kind === 'get' || member.kind === 'set' ? `${member.kind} ` : '';
    const name = prefix + keyName(member.key!, member.computed);
    return MEMBERS.has(member.type) ? this.inClass(path, at, name) : name;
  }

  private targetName(path: readonly Node[], at: number): string | undefined {
    const target = path[at]!.left!;
    if (target.type !== 'MemberExpression') return this.text(target);
    const key = keyName(target.property!, target.computed);
    const owner = dottedName(target.object!) ?? '';
    if (owner === 'this') return this.inClass(path, at, key);
    if (owner === 'module' && key === 'exports') return 'module.exports';
    const className = /([\w$]+)\.prototype$/.exec(owner)?.[1] ?? /^[A-Z][\w$]*$/.exec(owner)?.[0];
    return className ? `${className}.${key}` : key;
  }

  private inClass(path: readonly Node[], at: number, name: string): string {
    while (at > 0 && !isClass(path[at]!)) at--;
    const className = at > 0 && this.nameOf(path, at);
    return className ? `${className}.${name}` : name;
  }
}

export function isMember(node: Node): boolean {
  return MEMBERS.has(node.type) || PROPERTIES.has(node.type);
}

function keyName(key: Node, computed = false): string {
  if (key.type === 'PrivateIdentifier') return `#${key.name}`;
  if (key.type === 'PrivateName') return `#${key.id!.name}`;
  if (typeof key.value === 'string' || typeof key.value === 'number') return String(key.value);
  return computed ? `[${dottedName(key) ?? 'computed'}]` : (key.name ?? '[computed]');
}
