// The files and functions that only Babel meets, and must not touch.
import type { types as t } from '@babel/core';
import { dirname, sep } from 'node:path';
import { hasDirective, type Node } from '../ast';
import { DEPENDENCY } from '../select';
import type { Babel } from './api';

const OWN_FOLDER = dirname(__dirname) + sep;

export function skipsFile(file: string, patterns: readonly RegExp[] = []): boolean {
  // A NUL marks a virtual module.
  if (file.includes('\0') || file.startsWith(OWN_FOLDER)) return true;
  const path = file.replaceAll('\\', '/');
  // Unlike `test`, `search` keeps no state in a global RegExp.
  return [DEPENDENCY, ...patterns].some((pattern) => path.search(pattern) >= 0);
}

/**
 * The nodes of functions that another plugin moves away from the file's helpers. Jest rejects a
 * mock factory that names an outer variable, and a worklet takes those along to another thread.
 */
export function movedNodes({ types }: Babel, program: t.Program, source: string): Set<object> {
  const moved = new Set<object>();
  const addAll = (fn: t.Node): void => void types.traverseFast(fn, (node) => void moved.add(node));
  const mayMock = source.includes('jest');
  if (!mayMock && !source.includes('worklet')) return moved;
  types.traverseFast(program, (node) => {
    if (types.isFunction(node) && hasDirective(node as Node, 'worklet')) addAll(node);
    if (!mayMock || !types.isCallExpression(node) || !types.isMemberExpression(node.callee)) return;
    const factory = node.arguments[1];
    if (factory && types.isIdentifier(node.callee.property, { name: 'mock' })) addAll(factory);
  });
  return moved;
}
