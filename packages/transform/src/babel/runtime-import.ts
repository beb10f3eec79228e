import type { types as t } from '@babel/core';
import { GLOBAL_RUNTIME, type Identifiers } from '../generated';
import type { ProgramPath } from './api';

export interface RuntimeImport {
  /** The file's first statement. Being first, it is evaluated before any circle of imports. */
  head: string;
  /** An expression for the runtime, or for nothing. */
  runtime: string;
}

/** Types are stripped, so importing or exporting one does not make a file an ES module. */
function isModuleSyntax(statement: t.Statement): boolean {
  const { importKind, exportKind } = statement as { importKind?: string; exportKind?: string };
  const isType = (importKind ?? exportKind)?.startsWith('type');
  return /^(Import|Export\w+)Declaration$/.test(statement.type) && !isType;
}

/**
 * An ES module gets an `import`, which Babel then compiles as it does the others. Babel calls every
 * file a module unless told otherwise, and an `import` would break the CommonJS ones.
 */
export function runtimeImport(
  { node, scope }: ProgramPath,
  file: string,
  { enter }: Identifiers,
  from: string,
): RuntimeImport {
  const specifier = JSON.stringify(from);
  if (node.sourceType === 'module' && (/\.m[jt]s$/.test(file) || node.body.some(isModuleSyntax))) {
    const [sites, here] = [`${enter}Sites`, `${enter}Here`];
    // A hoisted function can be called before the import is there, when reading it throws.
    const linked = `(()=>{try{return ${sites}&&{sites:${sites},here:${here}}}catch{}})()`;
    return {
      head: `import{sites as ${sites},here as ${here}}from${specifier};`,
      runtime: `${linked}||(${GLOBAL_RUNTIME})`,
    };
  }
  if (scope.hasOwnBinding('require')) return { head: '', runtime: GLOBAL_RUNTIME };
  return {
    // It may run where there is no `require`: in a script tag, or as a module that imports nothing.
    head: `var ${enter}link=typeof require=="function"&&require(${specifier});`,
    runtime: `${enter}link||(${GLOBAL_RUNTIME})`,
  };
}
