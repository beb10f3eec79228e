import { UsageError, type Command, type CommandLine, type Option } from './command';
import { isNodeFlag, takesNextWord } from './node-flags';

function valueOf(
  { name, choices, value: label }: Option,
  inline: string | undefined,
  words: string[],
): string {
  if (!choices && !label) {
    if (inline !== undefined) throw new UsageError(`${name} takes no value.`);
    return 'true';
  }
  const value = inline ?? words.shift();
  if (!choices) {
    if (value && !value.startsWith('--')) return value;
    throw new UsageError(`${name} takes a value, as in ${name} ${label}.`);
  }
  if (value !== undefined && choices.includes(value)) return value;
  const given = value === undefined ? '' : `, not "${value}"`;
  throw new UsageError(`${name} takes ${choices.join(' or ')}${given}.`);
}

/** Reads options up to the first operand; what follows that belongs to the app. */
export function parseCommandLine(command: Command, args: readonly string[]): CommandLine {
  const line: CommandLine = { options: new Map(), nodeFlags: [], operands: [...args] };
  const words = line.operands;
  const own: string[] = [];
  while (words[0]?.startsWith('-') || (command.runsNoScript && words.length > 0)) {
    const word = words.shift() ?? '';
    if (!word.startsWith('-')) {
      own.push(word);
      continue;
    }
    if (word === '--') break;
    const [name = '', inline] = word.split(/=(.*)/s);
    const option = command.options.find((candidate) => candidate.name === name);
    if (option) line.options.set(name, valueOf(option, inline, words));
    else if (word === '--help' || word === '-h') line.options.set('--help', 'true');
    else if (word === '--version' || word === '-v') line.options.set('--version', 'true');
    else if (command.runsNoScript)
      throw new UsageError(`${name} is not an option of callspan ${command.name}.`);
    else if (isNodeFlag(word)) {
      line.nodeFlags.push(word, ...words.splice(0, takesNextWord(word) ? 1 : 0));
    } else throw new UsageError(`${name} is not an option of callspan ${command.name} or of Node.`);
  }
  words.unshift(...own);
  return line;
}

/** The settings that the given options stand for. */
export function settingsOf({ options }: Command, line: CommandLine): Record<string, string> {
  const settings: Record<string, string> = {};
  for (const { name, variable } of options) {
    const value = line.options.get(name);
    if (variable && value !== undefined) settings[variable] = value;
  }
  return settings;
}
