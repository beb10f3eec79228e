import { existsSync, readFileSync } from 'node:fs';
import { basename, dirname, join } from 'node:path';

const byFolder = new Map<string, boolean>();

/** Whether the package.json that Node would go by for this file says `"type": "module"`. */
export function isInModulePackage(file: string): boolean {
  const folder = dirname(file);
  let isModule = byFolder.get(folder);
  if (isModule === undefined) {
    const manifest = join(folder, 'package.json');
    if (basename(folder) === 'node_modules') isModule = false;
    else if (existsSync(manifest)) isModule = typeIn(manifest) === 'module';
    else isModule = folder !== file && isInModulePackage(folder);
    byFolder.set(folder, isModule);
  }
  return isModule;
}

function typeIn(manifest: string): unknown {
  try {
    return (JSON.parse(readFileSync(manifest, 'utf8').trim()) as { type?: unknown }).type;
  } catch {
    // Node reports it, if it matters.
    return undefined;
  }
}
