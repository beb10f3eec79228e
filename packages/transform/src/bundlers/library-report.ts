// A library inside a bundle passes no require hook, so its files report themselves to the patches.
import { loggerPatches } from '@callspan/loggers';
import { BUNDLED_LIBRARIES } from '@callspan/patch';
import { promisePatches } from '@callspan/promises';
import { queuePatches } from '@callspan/queues';
import { routePatches } from '@callspan/routes';
import { workerPatches } from '@callspan/workers';
import { existsSync, readFileSync } from 'node:fs';
import { basename } from 'node:path';

const SELF = '__callspanLibrary';

const filesByPath = new Map<string, string>(
  [loggerPatches, promisePatches, queuePatches, routePatches, workerPatches]
    .flat()
    .flatMap(({ name, files }) => files.map((file) => [`${name}/${file}`, file] as const)),
);

const pathOf = (file: string): string => file.replaceAll('\\', '/').split('/node_modules/').at(-1)!;

export function hasPatch(file: string): boolean {
  return filesByPath.has(pathOf(file));
}

/** The code to append to a file that has a patch. The SDK may start before it runs, or after. */
export function libraryReport(file: string, code: string): string {
  const path = pathOf(file);
  const manifest = `${file.slice(0, -filesByPath.get(path)!.length)}package.json`;
  if (code.includes(BUNDLED_LIBRARIES) || !existsSync(manifest)) return '';
  const { version } = JSON.parse(readFileSync(manifest, 'utf8')) as { version?: string };
  const report = (exports: string, replace: string): string =>
    `(globalThis[Symbol.for("${BUNDLED_LIBRARIES}")]??=[]).push({path:${JSON.stringify(path)},` +
    `version:${JSON.stringify(version)},exports:${exports},replace(${SELF}Main){${replace}}});\n`;
  if (!/^export\s/m.test(code)) {
    return `\n;${report('module.exports', `module.exports=${SELF}Main`)}`;
  }
  // A function declaration is a live binding, so a patch can replace it for every importer.
  const main = /^export default function (\w+)/m.exec(code)?.[1];
  const self = `import*as ${SELF} from${JSON.stringify(`./${basename(file)}`)}`;
  return `\n;${self};${report(SELF, main ? `${main}=${SELF}Main` : '')}`;
}
