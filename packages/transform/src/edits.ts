import type { Node } from './ast';

/**
 * One change, as the text to put before and after a node. Nothing is ever moved or removed.
 *
 * - `body`: around a function's statements, after its directives, or around an arrow's expression
 * - `expression`, `statement`: around that node
 * - `operand`: `open` is the operand for a bare `yield`
 * - `blockStart`: `open` is a block's new first statement
 * - `after`: `close` is a new statement after this one
 * - `lastParameter`: `open` is a function's new last parameter
 * - `hoist`: around a function declaration, which loses its name and so becomes an expression
 * - `terminate`: a statement that relied on a line break gets its semicolon
 */
export interface Edit {
  kind:
    | 'body'
    | 'expression'
    | 'statement'
    | 'operand'
    | 'blockStart'
    | 'after'
    | 'lastParameter'
    | 'hoist'
    | 'terminate';
  node: Node;
  open: string;
  close: string;
  /** Of two edits at one place, the one with the lower order is the outer one. */
  order: number;
}
