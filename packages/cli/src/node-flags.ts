// Node's flags differ between versions, so the running Node is asked, and only when one is given.
import { spawnSync, type SpawnSyncReturns } from 'node:child_process';

let help: string | undefined;

function askNode(args: string[]): SpawnSyncReturns<string> {
  return spawnSync(process.execPath, args, {
    encoding: 'utf8',
    env: { ...process.env, NODE_OPTIONS: '' },
  });
}

/** The flag's entry in `node --help`, such as `-r, --require=...`. */
function helpEntryOf(name: string): string | undefined {
  help ??= askNode(['--help']).stdout;
  const entries = help.match(/(?<=^ {2})-[^\s,]+(, -[^\s,]+)*/gm) ?? [];
  return entries.find((entry) => entry.split(/, |\[?=/).includes(name.replace(/_/g, '-')));
}

export function isNodeFlag(word: string): boolean {
  const name = word.replace(/=.*/s, '');
  if (process.allowedNodeEnvironmentFlags.has(name) || helpEntryOf(name)) return true;
  // V8's flags are in neither list.
  return askNode([word, '--eval', '']).status === 0;
}

/** Whether the next word is this flag's value, as in `--import tsx`. */
export function takesNextWord(word: string): boolean {
  return !word.includes('=') && /^[^[]*=/.test(helpEntryOf(word) ?? '');
}
