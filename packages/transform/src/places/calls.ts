import { boundNames, dottedName, FUNCTIONS, isTransparent, unwrap, type Node } from '../ast';
import { Lines } from '../lines';
import { languageOf, parse } from '../parse';
import { Callbacks, type Callback } from './callbacks';

export interface CallUse {
  /** Such as `save()`. */
  callee: string;
  /** `variable` is a local one; `stored` is any other keeping or passing on. */
  how: 'discarded' | 'void' | 'awaited' | 'returned' | 'continued' | 'variable' | 'stored';
  /** The promise methods that end in this call, in order. `then2` has both callbacks. */
  chain: ('then' | 'then2' | 'catch' | 'finally')[];
}

export interface Call {
  /** Where on its line V8 places it. */
  column: number;
  use: CallUse;
  /** It calls a parameter of an outer function, as in `(done) => setTimeout(() => done())`. */
  isRelay: boolean;
  /** Set if the function that makes this call is handed over as a callback. */
  within?: Omit<Callback, 'start' | 'receiver'> & { line: number; column: number; receiver?: Call };
}

const GENERATED = /^__cs[0-9a-z]{4}/;

/** Every call in a file, by line. */
export function callsIn(file: string, source: string): Map<number, Call[]> {
  const { program, childKeys } = parse(source, { language: languageOf(file) });
  const lines = new Lines(source);
  const calls = new Map<number, Call[]>();
  const path: Node[] = [];
  const callbacks = new Callbacks();
  const made = new Map<Node | undefined, { call: Call; by: Node | undefined }>();
  (function visit(node: Node): void {
    path.push(node);
    callbacks.visit(path);
    if ((node.type === 'CallExpression' || node.type === 'NewExpression') && !isGenerated(node)) {
      const callee = unwrap(node.callee!);
      const name =
        callee.type === 'MemberExpression' && !callee.computed ? callee.property! : callee;
      const named =
        node.type === 'NewExpression'
          ? node.start
          : name.type === 'Identifier'
            ? name.start
            : node.callee!.end;
      const { line, column } = lines.at(named);
      const use = { callee: calleeText(node), how: useOf(path, source), chain: chainOf(node) };
      const functions = path.filter((it) => FUNCTIONS.has(it.type));
      const call = { column, use, isRelay: isOuterParameter(callee, functions) };
      made.set(node, { call, by: functions.at(-1) });
      calls.set(
        line,
        [...(calls.get(line) ?? []), call].sort((a, b) => a.column - b.column),
      );
    }
    for (const key of childKeys[node.type] ?? []) {
      for (const child of [node[key as keyof Node] as Node | Node[] | null].flat())
        if (child) visit(child);
    }
    path.pop();
  })(program);
  for (const { call, by } of made.values()) {
    const callback = callbacks.of(by);
    if (!callback) continue;
    const receiver = made.get(callback.receiver)?.call;
    call.within = { ...callback, ...lines.at(callback.start), receiver };
  }
  return calls;
}

function isOuterParameter({ name }: Node, functions: readonly Node[]): boolean {
  const owner = name && functions.findLast((fn) => fn.params!.flatMap(boundNames).includes(name));
  return Boolean(owner) && owner !== functions.at(-1);
}

function isGenerated(node: Node): boolean {
  const target = node.callee ?? node.left;
  return target !== undefined && GENERATED.test(dottedName(target) ?? '');
}

function calleeText(call: Node): string {
  const name = dottedName(call.callee!) ?? unwrap(call.callee!).property?.name;
  if (!name) return 'this call';
  return call.type === 'NewExpression' ? `new ${name}()` : `${name}()`;
}

function chainOf(node: Node): CallUse['chain'] {
  const callee = node.type === 'CallExpression' ? unwrap(node.callee!) : undefined;
  const method = callee?.property?.name;
  if (method !== 'then' && method !== 'catch' && method !== 'finally') return [];
  const link = method === 'then' && node.arguments!.length > 1 ? 'then2' : method;
  return [...chainOf(unwrap(callee!.object!)), link];
}

/** Whether the value of `child` may become the value of `parent`. */
function passesOn(parent: Node, child: Node): boolean {
  if (isTransparent(parent) || isGenerated(parent) || parent.type === 'ChainExpression')
    return true;
  if (parent.type === 'SequenceExpression') return child.end === parent.end;
  return parent.type === 'LogicalExpression' || parent.type === 'ConditionalExpression';
}

function useOf(path: readonly Node[], source: string): CallUse['how'] {
  let at = path.length - 2;
  while (passesOn(path[at]!, path[at + 1]!)) at--;
  const parent = path[at]!;
  if (FUNCTIONS.has(parent.type)) return 'returned';
  switch (parent.type) {
    case 'ExpressionStatement':
    case 'SequenceExpression':
      return 'discarded';
    case 'UnaryExpression':
      return parent.operator === 'void' ? 'void' : 'discarded';
    case 'AwaitExpression':
    case 'YieldExpression':
      return 'awaited';
    case 'ReturnStatement':
      return 'returned';
    case 'MemberExpression':
      return 'continued';
    case 'VariableDeclarator':
      return useOfVariable(
        parent.id!.name,
        path.findLast((node) => FUNCTIONS.has(node.type)) ?? path[0]!,
        source,
      );
    default:
      return 'stored';
  }
}

function useOfVariable(name: string | undefined, scope: Node, source: string): CallUse['how'] {
  if (!name) return 'stored';
  const text = source.slice(scope.start, scope.end);
  const word = `${name.replaceAll('$', '\\$')}(?![\\w$.(])`;
  if (new RegExp(`\\bvoid\\s+${word}`).test(text)) return 'void';
  if (new RegExp(`\\breturn\\s+(__cs[\\w=.(]+)?${word}`).test(text)) return 'returned';
  // One that is used again may be awaited late, after a slower one.
  const uses = text.match(
    new RegExp(`(?<![\\w$.])${name.replaceAll('$', '\\$')}(?![\\w$])`, 'g'),
  )!.length;
  return uses > 1 ? 'stored' : 'variable';
}
