import type { SiteRow } from '@callspan/runtime';
import { ASYNC, GENERATOR, PASSIVE, RESULT } from '@callspan/runtime/flags';
import { FUNCTIONS, type Node } from './ast';
import type { Edit } from './edits';
import { FunctionPlan } from './function-plan';
import type { Identifiers } from './generated';
import { isMember, Namer } from './names';
import type { TransformOptions } from './options';
import {
  fileOptsOut,
  isOffLimits,
  isOptedOut,
  isWanted,
  optOutPositions,
  type Comment,
} from './rules';

export interface Place {
  line: number;
  /** Set when a source map leads to another file. */
  file?: string;
}

export interface ParsedFile {
  source: string;
  program: Node;
  comments: readonly Comment[];
  /** The fields that hold each type of node's children. */
  childKeys: Readonly<Record<string, readonly string[] | undefined>>;
}

export interface PlanInput extends ParsedFile {
  ids: Identifiers;
  options: TransformOptions;
  /** Where a function stands in the user's source; nothing if it is not to be traced. */
  locate(head: Node, name: string | undefined): Place | undefined;
  /** What an identifier was called before a compiler or minifier renamed it. */
  originalName?(identifier: Node): string | undefined;
  onOptOut?(head: Node, name: string | undefined): void;
}

export interface Plan {
  edits: Edit[];
  sites: SiteRow[];
}

const ENDS_BY_LINE_BREAK = /^(Expression|Return|Throw)Statement$|^VariableDeclaration$/;

/** Walks a file once, and decides what to trace and how. It changes nothing itself. */
export function planFile(input: PlanInput): Plan {
  const plan: Plan = { edits: [], sites: [] };
  if (fileOptsOut(input.comments)) return plan;
  const { source, childKeys, ids, options } = input;
  const optOuts = optOutPositions(source, input.comments);
  const namer = new Namer(source, input.originalName);
  const path: Node[] = [];
  /** The traced functions around the node at hand. */
  const around: FunctionPlan[] = [];
  let order = 0;
  const nextOrder = (): number => order++;

  function visit(node: Node, owner: FunctionPlan | undefined): void {
    if (node.type === 'Identifier') {
      if (node.name === 'arguments') for (const outer of around) outer.usesArguments = true;
      else if (node.name === 'eval') for (const outer of around) outer.usesEval = true;
      return;
    }
    path.push(node);
    const statementOrder = nextOrder();
    owner?.visit(node, path);
    if (node.type === 'WithStatement' || isOffLimits(node)) skip(node, owner);
    else if (FUNCTIONS.has(node.type) && node.body) visitFunction(node, owner);
    else if (owner && ENDS_BY_LINE_BREAK.test(node.type))
      visitStatement(node, owner, statementOrder);
    else visitChildren(node, owner);
    path.pop();
  }

  /** An await in code that we leave alone would suspend its function behind our back. */
  function skip(node: Node, owner: FunctionPlan | undefined): void {
    if (!owner || FUNCTIONS.has(node.type)) return;
    if (/\b(await|yield)\b/.test(source.slice(node.start, node.end))) owner.traceable = false;
  }

  function visitChildren(node: Node, owner: FunctionPlan | undefined, outer = owner): void {
    for (const key of childKeys[node.type] ?? []) {
      const child = node[key as keyof Node] as Node | (Node | null)[] | null | undefined;
      // In Babel's tree a method holds its computed key, which the function around it evaluates.
      const runner = key === 'key' || key === 'decorators' ? outer : owner;
      if (Array.isArray(child)) {
        for (const item of child) if (item) visit(item, runner);
      } else if (child) visit(child, runner);
    }
  }

  /** Our closing parenthesis could join a statement with the next line. */
  function visitStatement(node: Node, owner: FunctionPlan, outermost: number): void {
    visitChildren(node, owner);
    const parent = path.at(-2)!;
    const inLoopHead = parent.type.startsWith('For') && parent.body !== node;
    if (owner.lastEnd === node.end && !inLoopHead) owner.add('terminate', node).order = outermost;
  }

  function visitFunction(fn: Node, outer: FunctionPlan | undefined): void {
    const name = namer.nameOf(path);
    const parent = path.at(-2)!;
    const head = fn.key ?? (isMember(parent) && parent.value === fn ? parent.key! : fn);
    let place: Place | undefined;
    const wanted = isWanted(path, name, options);
    if (isOptedOut(path, optOuts)) input.onOptOut?.(head, name);
    else if (wanted || (options.carry && fn.async)) place = input.locate(head, name);
    if (!place) return visitChildren(fn, undefined, outer);

    const traced = new FunctionPlan(fn, ids, options, nextOrder);
    around.push(traced);
    visitChildren(fn, traced, outer);
    around.pop();
    traced.finish(plan.sites.length);
    const params = options.args && fn.params!.length > 0 ? namer.parameterNames(fn) : undefined;
    if (!traced.traceable) return;
    for (const edit of traced.edits) plan.edits.push(edit);
    const flags =
      (fn.async ? ASYNC : 0) |
      (fn.generator ? GENERATOR : 0) |
      (wanted ? 0 : PASSIVE) |
      (options.results ? RESULT : 0);
    const row: SiteRow = [name ?? `<anonymous>:${place.line}`, place.line];
    if (flags || params || place.file) row[2] = flags;
    if (params || place.file) row[3] = params ?? [];
    if (place.file) row[4] = place.file;
    plan.sites.push(row);
  }

  visit(input.program, undefined);
  return plan;
}
