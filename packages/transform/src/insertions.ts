import { nextToken, statementsOf, type Node } from './ast';
import type { Edit } from './edits';

/** Text to put at an offset of the source. It never holds a line break, so no line moves. */
export interface Insertion {
  at: number;
  text: string;
}

interface Ordered extends Insertion {
  /** At one offset: what closes, innermost first, and then what opens, outermost first. */
  rank: number;
}

/** Where a block's or program's own statements begin. */
function afterDirectives(block: Node): number | undefined {
  return statementsOf(block).findLast((statement) => typeof statement.directive === 'string')?.end;
}

/** Where a program's first statement begins, after a shebang and directives. */
export function firstStatementOf(program: Node): number {
  const first = statementsOf(program).find(({ directive }) => typeof directive !== 'string');
  if (!first) return program.end;
  // Decorators may stand before `export`, and so outside their statement.
  const { declaration } = first as { declaration?: { decorators?: Node[] } | null };
  return Math.min(first.start, declaration?.decorators?.[0]?.start ?? Infinity);
}

export function toInsertions(source: string, edits: readonly Edit[]): Insertion[] {
  const insertions: Ordered[] = [];
  for (const { kind, node, open, close, order } of edits) {
    const opens = (at: number, text: string): void =>
      void insertions.push({ at, text, rank: order });
    const closes = (at: number, text: string): void =>
      void insertions.push({ at, text, rank: -1 - order });
    const around = (start: number, end: number, before: string, after: string): void => {
      if (start === end) return opens(start, before + after);
      opens(start, before);
      closes(end, after);
    };
    switch (kind) {
      case 'body': {
        const body = node.body as Node;
        const start = afterDirectives(body);
        if (body.type !== 'BlockStatement')
          around(body.start, body.end, `{${open}return `, `${close}}`);
        else if (start === undefined) around(body.start + 1, body.end - 1, open, close);
        else around(start, body.end - 1, `;${open}`, close);
        break;
      }
      case 'expression':
      case 'statement':
        around(
          node.start,
          node.end,
          /[\w$]/.test(source[node.start - 1]!) ? ` ${open}` : open,
          close,
        );
        break;
      case 'hoist':
        around(node.start, node.end, open, close);
        around(node.id!.start, node.id!.end, ' /*', '*/');
        break;
      case 'operand':
        closes(node.end, ` ${open}`);
        break;
      case 'blockStart':
        opens(node.start + 1, open);
        break;
      case 'after':
        closes(node.end, close);
        break;
      case 'terminate':
        closes(node.end, ';');
        break;
      case 'lastParameter': {
        const { at, needsComma } = endOfParameters(source, node);
        opens(at, needsComma ? `,${open}` : open);
        break;
      }
    }
  }
  return insertions.sort((a, b) => a.at - b.at || a.rank - b.rank);
}

function endOfParameters(source: string, fn: Node): { at: number; needsComma: boolean } {
  const last = fn.params!.at(-1);
  let at = nextToken(source, last?.end ?? fn.typeParameters?.end ?? fn.id?.end ?? fn.start);
  let needsComma = last !== undefined;
  for (; source[at] !== ')' && at < fn.end; at = nextToken(source, at + 1)) {
    if (source[at] === ',') needsComma = false;
  }
  return { at, needsComma };
}

export function insertAll(source: string, insertions: readonly Insertion[]): string {
  let code = '';
  let copied = 0;
  for (const { at, text } of insertions) {
    code += source.slice(copied, at) + text;
    copied = at;
  }
  return code + source.slice(copied);
}
