import type * as core from '@babel/core';

/** What Babel hands a plugin. We use its copy of everything, and so import no Babel ourselves. */
export type Babel = typeof core & core.ConfigAPI;

export type ProgramPath = core.NodePath<core.types.Program>;
