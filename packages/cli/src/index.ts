import { messageOf, printable, VERSION } from '@callspan/runtime';
import { UsageError, type Command } from './command';
import { parseCommandLine } from './command-line';
import { doctor } from './commands/doctor';
import { run } from './commands/run';
import { view } from './commands/view';
import { helpOf, overview } from './help';

const COMMANDS: readonly Command[] = [run, doctor, view];

const commandNamed = (name?: string): Command | undefined =>
  COMMANDS.find((command) => command.name === name);

function unknownWord(word: string): UsageError {
  if (word.startsWith('-')) {
    return new UsageError(`${word} is not an option here. Options go after the command.`);
  }
  const advice = /\.[cm]?[jt]sx?$/.test(word)
    ? `To trace it: callspan run ${word}`
    : `The commands are: ${COMMANDS.map(({ name }) => name).join(', ')}.`;
  return new UsageError(`"${word}" is not a command. ${advice}`);
}

async function main([first = '--help', ...rest]: string[]): Promise<void> {
  if (['--version', '-v'].includes(first)) return console.log(VERSION);
  if (['--help', '-h', 'help'].includes(first)) {
    const topic = commandNamed(rest[0]);
    return console.log(topic ? helpOf(topic) : overview(COMMANDS));
  }
  const command = commandNamed(first);
  if (!command) throw unknownWord(first);
  const line = parseCommandLine(command, rest);
  if (line.options.has('--help')) return console.log(helpOf(command));
  if (line.options.has('--version')) return console.log(VERSION);
  await command.run(line);
}

main(process.argv.slice(2)).catch((error: unknown) => {
  console.error(`callspan: ${printable(messageOf(error))}`);
  process.exitCode = error instanceof UsageError ? 2 : 1;
  if (error instanceof UsageError) {
    const command = commandNamed(process.argv[2]);
    console.error(`See: callspan ${command ? `${command.name} ` : ''}--help`);
  }
});
