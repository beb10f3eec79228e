import type { Command } from './command';

type HelpRow = [term: string, summary: string];

const COMMON_OPTIONS: HelpRow[] = [
  ['-h, --help', 'Show this help'],
  ['-v, --version', "Show callspan's version"],
];

function table(rows: HelpRow[]): string {
  const width = Math.max(...rows.map(([term]) => term.length));
  return rows.map(([term, summary]) => `  ${term.padEnd(width)}  ${summary}`).join('\n');
}

export function overview(commands: readonly Command[]): string {
  return [
    'Function-level tracing for Node.js, on OpenTelemetry.',
    'Usage: callspan <command> [options]',
    `Commands:\n${table(commands.map(({ name, summary }) => [name, summary]))}`,
    `Options:\n${table(COMMON_OPTIONS)}`,
    'For the options of a command: callspan <command> --help',
  ].join('\n\n');
}

export function helpOf(command: Command): string {
  const options = command.options.map(({ name, choices, value, summary }): HelpRow => [
    `${name} ${choices?.join('|') ?? value ?? ''}`.trimEnd(),
    summary,
  ]);
  return [
    `${command.summary}.`,
    `Usage: callspan ${command.name} ${command.usage}`,
    `Options:\n${table([...options, ...COMMON_OPTIONS])}`,
    command.details,
  ].join('\n\n');
}
