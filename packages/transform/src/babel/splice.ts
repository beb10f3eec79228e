// Applies edits to Babel's tree, as insertions.ts applies them to text.
import type { types as t } from '@babel/core';
import type { Edit } from '../edits';
import type { Babel } from './api';

const HOLE = '__CALLSPAN_HOLE';

type Fill = (holes?: Record<string, unknown>) => t.Statement[];

/** Changes nodes in place, because other plugins may already hold them. */
export class Splicer {
  private readonly pending = new Map<object, Edit[]>();
  private readonly parsed = new Map<string, Fill>();

  constructor(
    private readonly babel: Babel,
    edits: readonly Edit[],
  ) {
    for (const edit of edits.toSorted((a, b) => b.order - a.order)) {
      this.pending.set(edit.node, [...(this.pending.get(edit.node) ?? []), edit]);
    }
  }

  /** Parses generated text. Its nodes have no place, so source maps and coverage pass over them. */
  statements(text: string, hole?: t.Node | t.Node[]): t.Statement[] {
    let fill = this.parsed.get(text);
    if (!fill) {
      fill = this.babel.template.statements(text, {
        placeholderPattern: new RegExp(`^${HOLE}$`),
        syntacticPlaceholders: false,
        // In sloppy code a recorded parameter may have a name that modules reserve.
        sourceType: text.startsWith('import') ? 'module' : 'script',
        plugins: text.includes('using ') ? ['explicitResourceManagement'] : [],
      }) as Fill;
      this.parsed.set(text, fill);
    }
    return fill(hole && { [HOLE]: hole });
  }

  /** Applies the edits at and under `node`, innermost first. Returns what takes its place. */
  splice(node: t.Node): t.Node[] {
    const fields = node as unknown as Record<string, t.Node | (t.Node | null)[] | null | undefined>;
    for (const key of this.babel.types.VISITOR_KEYS[node.type] ?? []) {
      const child = fields[key];
      if (Array.isArray(child)) {
        const items = child.flatMap((item) => item && this.splice(item));
        // Babel's paths remember the array that they are in.
        child.length = 0;
        for (const item of items) child.push(item);
      } else if (child) {
        const [spliced] = this.splice(child) as [t.Expression];
        // Joined to the app's optional chain, our call would show in V8's error messages.
        const joins = spliced !== child && node.type.startsWith('Optional');
        fields[key] = joins ? this.babel.types.parenthesizedExpression(spliced) : spliced;
      }
    }
    let outer = node;
    const after: t.Node[] = [];
    for (const edit of this.pending.get(node) ?? []) {
      if (edit.kind === 'after') after.unshift(this.inBlock(edit.close).at(-1)!);
      else outer = this.apply(edit, node, outer);
    }
    return [outer, ...after];
  }

  private expression(text: string, hole?: t.Node): t.Expression {
    return (this.statements(text, hole)[0] as t.ExpressionStatement).expression;
  }

  private inBlock(text: string): t.Statement[] {
    return (this.statements(`{${text}}`)[0] as t.BlockStatement).body;
  }

  /** `outer` is `node` with what has been put around it so far. Returns the new `outer`. */
  private apply(edit: Edit, node: t.Node, outer: t.Node): t.Node {
    const { kind, open, close } = edit;
    switch (kind) {
      case 'expression':
        return this.expression(`${open}${HOLE}${close}`, outer);
      case 'statement':
        return this.statements(`${open}${HOLE};${close}`, outer)[0]!;
      case 'hoist': {
        const unnamed = { ...outer, type: 'FunctionExpression', id: null } as t.Node;
        return this.statements(`${open}${HOLE}${close}`, unnamed)[0]!;
      }
      case 'body':
        this.body(node as t.Function, edit);
        break;
      case 'operand':
        (node as t.YieldExpression).argument = this.expression(open);
        break;
      case 'blockStart':
        (node as t.BlockStatement).body.unshift(...this.statements(open));
        break;
      case 'lastParameter': {
        const { params } = this.expression(`(${open})=>0`) as t.ArrowFunctionExpression;
        (node as t.FunctionExpression).params.push(...params);
        break;
      }
    }
    return outer;
  }

  private body(fn: t.Function, { open, close }: Edit): void {
    const { types } = this.babel;
    if (fn.body.type !== 'BlockStatement') {
      // Coverage tools count an arrow's expression as a statement, and need its place.
      let original: t.Node | undefined;
      types.traverseFast(fn.body, (node) => void (original ??= node.loc ? node : undefined));
      const place = { loc: original?.loc };
      const returned = Object.assign(types.returnStatement(fn.body), place);
      Object.assign(fn, { expression: false });
      fn.body = Object.assign(types.blockStatement([returned]), place);
    }
    fn.body.body = this.statements(`${open}${HOLE};${close}`, fn.body.body);
  }
}
