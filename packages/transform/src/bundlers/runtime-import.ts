import { statementsOf, type Node } from '../ast';
import { GLOBAL_RUNTIME, type Identifiers } from '../generated';
import { firstStatementOf, type Insertion } from '../insertions';
import type { ModuleFormat } from '../parse';

export const RUNTIME = 'callspan/runtime';

const USES_COMMONJS = /\b(require\s*\(|module\.exports\b|exports\s*(\.\w|\[|,)|export\s*=)/;

// A UMD file may run as a plain script, where there is no `require`.
const REQUIRED = `function(){try{return require("${RUNTIME}")}catch{return ${GLOBAL_RUNTIME}}}()`;

function importsOrExports(statement: Node): boolean {
  const isType = ['importKind', 'exportKind'].some((key) => Reflect.get(statement, key) === 'type');
  return /^(Import|Export)\w*Declaration$/.test(statement.type) && !isType;
}

/** How a file gets the runtime in its own module format. `runtime` is the expression for it. */
export function runtimeImport(
  { file, source, defaultFormat }: { file: string; source: string; defaultFormat: ModuleFormat },
  { program, format }: { program: Node; format: ModuleFormat },
  ids: Identifiers,
): { format: ModuleFormat; runtime: string; statement?: Insertion } {
  const isModule =
    format === 'module' ||
    statementsOf(program).some(importsOrExports) ||
    (defaultFormat === 'module' && !/\.c[jt]s$/.test(file) && !USES_COMMONJS.test(source));
  if (!isModule) return { format: 'commonjs', runtime: REQUIRED };
  const runtime = `${ids.enter}runtime`;
  // Before the file's own imports: in a circle, one of them may call it before it has run.
  const statement = {
    at: firstStatementOf(program),
    text: `;import*as ${runtime} from"${RUNTIME}";`,
  };
  return { format: 'module', runtime, statement };
}
