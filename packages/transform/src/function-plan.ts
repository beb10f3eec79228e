import {
  boundNames,
  dottedName,
  FUNCTIONS,
  hasDirective,
  isClass,
  isTransparent,
  statementsOf,
  unwrap,
  type Node,
} from './ast';
import type { Edit } from './edits';
import { bodyText, originParameter, type FrameMethod, type Identifiers } from './generated';
import type { TransformOptions } from './options';

/** What these evaluate to is never a promise. */
const NO_PROMISE =
  /Literal$|^(Binary|Unary|Update|Object|Array|Function|ArrowFunction|Class|Await)Expression$|^JSX/;

/** The edits for one traced function, gathered while its body is walked. */
export class FunctionPlan {
  readonly edits: Edit[] = [];
  /** False once the body turns out to hold something that we cannot trace without changing it. */
  traceable = true;
  usesArguments = false;
  usesEval = false;
  /** Where the last expression that we wrapped ends. */
  lastEnd = -1;

  private readonly suspends: boolean;
  private readonly body: Edit;
  private readonly methods = new Set<FrameMethod>();
  private hasResult = false;
  /** Names that `var` or a nested block's function declares, and the body's own functions. */
  private readonly hoisted = new Set<string>();
  private readonly declarations: Edit[] = [];

  constructor(
    private readonly fn: Node,
    private readonly ids: Identifiers,
    private readonly options: TransformOptions,
    private readonly nextOrder: () => number,
  ) {
    this.suspends = Boolean(fn.async || fn.generator);
    this.body = this.add('body', fn);
    const body = fn.body as Node;
    if (body.type !== 'BlockStatement') this.returns(body);
  }

  add(kind: Edit['kind'], node: Node, open = '', close = ''): Edit {
    const edit = { kind, node, open, close, order: this.nextOrder() };
    this.edits.push(edit);
    if (kind === 'expression') this.lastEnd = Math.max(this.lastEnd, node.end);
    return edit;
  }

  private call(method: FrameMethod): string {
    this.methods.add(method);
    return `${this.ids.frame}.${method}(`;
  }

  /** Sees each node of the body that is not inside another function. It is the last of `path`. */
  visit(node: Node, path: readonly Node[]): void {
    switch (node.type) {
      case 'ReturnStatement':
        if (node.argument) this.returns(node.argument);
        break;
      case 'AwaitExpression':
      case 'YieldExpression':
        this.suspension(node, path);
        break;
      case 'ForOfStatement':
        this.forOf(node, path);
        break;
      case 'CatchClause':
        this.resumeIn(node.body as Node);
        break;
      case 'TryStatement':
        if (node.finalizer) this.resumeIn(node.finalizer);
        break;
      case 'BlockStatement':
        if (this.suspends) this.usingIn(node, path.at(-2)!);
        break;
      case 'VariableDeclaration':
        this.variables(node, path.at(-2)!);
        break;
      case 'FunctionDeclaration':
        this.declaration(node, path);
        break;
      case 'WithStatement':
        // Its object would be asked for our variables.
        this.traceable = false;
        break;
    }
  }

  private returns(value: Node): void {
    // An async generator awaits what it returns.
    if (this.fn.async && this.fn.generator) {
      this.add('expression', value, `${this.call('yielding')}(`, '))');
    }
    const inner = unwrap(value);
    if (!this.options.results && (this.fn.generator || NO_PROMISE.test(inner.type))) return;
    this.hasResult = true;
    // Assigned directly, an anonymous function or class would take our variable's name.
    const unnamed = FUNCTIONS.has(inner.type) || isClass(inner) ? '0,' : '';
    if (this.fn.async && !this.fn.generator) {
      this.add('expression', value, `${this.ids.result}=${this.call('returning')}(`, '))');
    } else this.add('expression', value, `${this.ids.result}=(${unnamed}`, ')');
  }

  private suspension(node: Node, path: readonly Node[]): void {
    const parent = path.findLast((above) => above !== node && !isTransparent(above))!;
    const isLooped = parent.type === 'ForOfStatement' && !parent.await;
    const isDestructured = parent.init === node && parent.id?.type === 'ArrayPattern';
    if (isLooped || isDestructured) this.add('expression', node, this.call('iterable'), ')');
    this.methods.add('resume');
    // In error messages V8 prints an optional call as it prints an await: "(intermediate value)".
    this.add('expression', node, `${this.ids.frame}?.resume(`, ')');
    if (!node.argument) this.add('operand', node, `${this.call('yielding')})`);
    else if (node.delegate) this.iterates(node.argument);
    else {
      const method = node.type === 'AwaitExpression' ? 'awaiting' : 'yielding';
      this.add('expression', node.argument, this.call(method), ')');
    }
  }

  private iterates(operand: Node): void {
    const { callee } = unwrap(operand);
    const text = dottedName(callee ?? operand) ?? '(intermediate value)';
    const source = callee ? `${text}(...) is not a function or its return value` : text;
    this.add('expression', operand, this.call('iterate'), `,${JSON.stringify(source)})`);
  }

  private resumeIn(block: Node): void {
    if (this.suspends) this.add('blockStart', block, `${this.call('resume')});`);
  }

  private resumeAfter(statement: Node): void {
    this.add('statement', statement, 'try{', `}finally{${this.call('resume')})}`);
  }

  private forOf(loop: Node, path: readonly Node[]): void {
    const disposes = loop.left!.kind === 'await using';
    if (!loop.await && !disposes) return;
    let at = path.length - 1;
    while (path[at - 1]!.type === 'LabeledStatement') at--;
    this.resumeAfter(path[at]!);
    if (loop.await) this.iterates(loop.right!);
    const resume = `{${this.call('resume')});`;
    if (disposes) {
      this.add(
        'statement',
        loop.body as Node,
        `${resume}try{`,
        `}finally{${this.call('yielding')})}}`,
      );
    } else this.add('statement', loop.body as Node, resume, '}');
  }

  /** Only after the last `await using`: between two that hold null, ours would add a microtask. */
  private usingIn(block: Node, parent: Node): void {
    const resources = statementsOf(block).filter((node) => node.kind?.endsWith('using'));
    if (resources.at(-1)?.kind === 'using') {
      const resumes = `;using ${this.ids.enter}v=${this.call('resuming')});`;
      this.add('after', resources.at(-1)!, '', resumes);
    }
    const last = resources.findLast((node) => node.kind === 'await using');
    if (!last) return;
    this.add('after', last, '', `;using ${this.ids.enter}u=${this.call('disposing')});`);
    if (parent !== this.fn)
      this.add('statement', block, '{try{', `}finally{${this.call('resume')})}}`);
  }

  private variables(node: Node, parent: Node): void {
    if (node.kind === 'var') {
      for (const { id } of node.declarations!)
        for (const name of boundNames(id)) this.hoisted.add(name);
    } else if (node.kind === 'await using' && !/^(Block|ForOf)Statement$/.test(parent.type)) {
      // In the head of a plain `for` there is no place to stand before the await.
      this.traceable = false;
    }
  }

  private declaration(node: Node, path: readonly Node[]): void {
    let at = path.length - 2;
    while (path[at]!.type === 'LabeledStatement') at--;
    if (path[at] !== this.fn.body) this.hoisted.add(node.id!.name!);
    else
      this.declarations.push({ kind: 'hoist', node, open: '', close: '', order: this.nextOrder() });
  }

  /**
   * In a function's body a declared function is a `var`; in our `try` block it would be a `let`.
   * Where that shows, it becomes an assignment to a `var`, made before the first statement.
   */
  private keepVarScoping(params: readonly string[]): string {
    const taken = new Set([...this.hoisted, ...params, 'arguments']);
    const clashes = new Set<string>();
    for (const { node } of this.declarations) {
      const name = node.id!.name!;
      if (taken.has(name) || this.usesEval) clashes.add(name);
      taken.add(name);
    }
    let first = '';
    for (const edit of this.declarations) {
      const name = edit.node.id!.name!;
      if (!clashes.has(name)) continue;
      if (name === 'arguments') this.traceable = false;
      const assign = `${this.ids.enter}h${edit.order}`;
      this.edits.push({ ...edit, open: `function ${assign}(){${name}=`, close: '}' });
      first += `var ${name};${assign}();`;
    }
    return first;
  }

  /** One more parameter is invisible, except to these features of a simple parameter list. */
  private takesParameter(params: readonly string[]): boolean {
    const { fn } = this;
    if (this.usesArguments || this.usesEval || hasDirective(fn, 'use strict')) return false;
    return fn.params!.at(-1)?.type !== 'RestElement' && new Set(params).size === params.length;
  }

  /** Writes the edit around the body. */
  finish(site: number): void {
    const { fn, ids, suspends, methods, hasResult } = this;
    const params = fn.params!.flatMap(boundNames);
    const hasOrigin = Boolean(fn.generator) && this.takesParameter(params);
    if (hasOrigin) this.add('lastParameter', fn, originParameter(ids));
    const args = this.options.args && params.length > 0 ? params : undefined;
    const first = this.keepVarScoping(params);
    const prologue = { site, suspends, methods, args, hasOrigin, hasResult, first };
    Object.assign(this.body, bodyText(ids, prologue));
  }
}
