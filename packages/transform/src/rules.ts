// Which functions are traced. The load hooks, the bundler plugins and Babel all ask here.
import {
  dottedName,
  hasDirective,
  isClass,
  isTransparent,
  nextToken,
  statementsOf,
  unwrap,
  type Node,
} from './ast';
import { isMember } from './names';
import type { FunctionKind, TransformOptions } from './options';

export interface Comment {
  value: string;
  start: number;
  end: number;
}

const IGNORE = /@notrace(?![\w-])|__estrace\.ignore\(\)/;
const IGNORE_FILE = /@notrace-file\b/;

/** Functions that compilers write into their output. They are not the user's own. */
const HELPER =
  /^(__(name|export|exportStar|reExport|toESM|toCommonJS|copyProps|commonJS|esm|require|defNormalProp|publicField|spread\w*|objRest|async\w*|await\w*|generator|extends|assign|rest|decorate\w*|decorator\w*|param|metadata|import(Default|Star)|createBinding|setModuleDefault|setFunctionName|values|read|using|callDispose|knownSymbol|typeError|accessCheck|private\w+|classPrivateField\w+|esDecorate|runInitializers|addDisposableResource|disposeResources|forAwait|yieldStar)|_(export|interop_?[rR]equire_?\w+|defineProperty|asyncToGenerator|classCallCheck|createClass|typeof|toPropertyKey|toPrimitive|objectSpread|regenerator\w*))\d*$/;

export function mayOptOut(source: string): boolean {
  return source.includes('@notrace') || source.includes('__estrace.ignore');
}

export function fileOptsOut(comments: readonly Comment[]): boolean {
  return comments.some((comment) => IGNORE_FILE.test(comment.value));
}

/** Where the code begins that each opt-out comment stands before. */
export function optOutPositions(source: string, comments: readonly Comment[]): number[] {
  return comments
    .filter((comment) => IGNORE.test(comment.value))
    .map((comment) => nextToken(source, comment.end));
}

const HEADS = new Set([
  'VariableDeclarator',
  'VariableDeclaration',
  'AssignmentExpression',
  'ExpressionStatement',
  'ReturnStatement',
  'ExportNamedDeclaration',
  'ExportDefaultDeclaration',
  'ClassBody',
]);

/** Whether a comment stands before the function, what it is assigned to, or its class. */
export function isOptedOut(path: readonly Node[], positions: readonly number[]): boolean {
  if (positions.length === 0) return false;
  for (let at = path.length - 1; ; at--) {
    const node = path[at]!;
    // Decorators and modifiers may stand between a member's start and its key.
    const headEnd = node.key?.start ?? node.start;
    const start = node.extra?.parenStart ?? node.start;
    if (positions.some((position) => position >= start && position <= headEnd)) return true;
    const parent = path[at - 1]!;
    const continues = HEADS.has(parent.type) || isTransparent(parent) || isClass(parent);
    if (!continues && !isMember(parent)) return false;
  }
}

/** Whether nothing under `node` may be touched. */
export function isOffLimits(node: Node): boolean {
  switch (node.type) {
    case 'FunctionDeclaration':
      return HELPER.test(node.id?.name ?? '') || hasDirective(node, 'use asm');
    case 'FunctionExpression':
      return hasDirective(node, 'use asm');
    case 'VariableDeclarator':
      return HELPER.test(node.id!.name ?? '');
    case 'CallExpression': {
      // The getters through which compiled modules export their bindings.
      const callee = node.callee!.name ?? dottedName(node.callee!);
      if (callee === 'Object.defineProperty') return node.arguments![0]?.name === 'exports';
      return callee === '__export' || callee === '_export';
    }
    default:
      return false;
  }
}

function kindsOf(fn: Node, parent: Node): FunctionKind[] {
  const member = fn.key ? fn : isMember(parent) && parent.value === fn ? parent : undefined;
  const kinds: FunctionKind[] = [];
  if (fn.type === 'ArrowFunctionExpression') kinds.push('arrow');
  else if (member?.kind === 'get') kinds.push('getter');
  else if (member?.kind === 'set') kinds.push('setter');
  else if (member?.kind === 'constructor') kinds.push('constructor');
  else kinds.push(member ? 'method' : 'function');
  if (fn.async) kinds.push('async');
  if (fn.generator) kinds.push('generator');
  return kinds;
}

/** Code in the callback of `startActiveSpan` or `context.with` expects that very span to be active. */
function isSpanCallback(call: Node): boolean {
  if (call.type !== 'CallExpression') return false;
  const callee = unwrap(call.callee!);
  return (
    callee.property?.name === 'startActiveSpan' ||
    /(^|\.)context\.with$/.test(dottedName(callee) ?? '')
  );
}

/** A compiler adds a constructor to a class with decorators or fields, to call its helpers from. */
function onlyCallsHelpers(fn: Node): boolean {
  const body = fn.body as Node;
  const callees = (body.type === 'BlockStatement' ? statementsOf(body) : [])
    .map(({ expression }) => (expression as Node | undefined)?.callee)
    .filter((callee) => callee?.type !== 'Super');
  return callees.length > 0 && callees.every((callee) => HELPER.test(callee?.name ?? ''));
}

export function isWanted(
  path: readonly Node[],
  name: string | undefined,
  { anonymous, excludeKinds }: TransformOptions,
): boolean {
  const fn = path.at(-1)!;
  if (name === undefined && (!(anonymous ?? fn.async) || isSpanCallback(path.at(-2)!)))
    return false;
  if (name?.endsWith('.constructor') && onlyCallsHelpers(fn)) return false;
  return (
    !excludeKinds?.length || !kindsOf(fn, path.at(-2)!).some((kind) => excludeKinds.includes(kind))
  );
}
