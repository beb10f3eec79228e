import type { Finding, ReportLine } from '@callspan/diagnostics';
import { messageOf, printable } from '@callspan/runtime';
import { mkdtempSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { endLike, programOf, runProgram } from '../app';
import { UsageError, type Command } from '../command';
import { settingsOf } from '../command-line';

export const doctor: Command = {
  name: 'doctor',
  usage: '[options] [node flags] <script or command> [arguments]',
  summary: 'Run a script or command with the detectors of async bugs',
  options: [
    {
      name: '--only',
      value: 'NAMES',
      variable: 'CALLSPAN_DIAGNOSE',
      summary: 'Run just these, of unhandled,floating,leaks,blocked,breaks',
    },
    {
      name: '--json',
      summary: "Print the findings to stdout as JSON; the app's stdout goes to stderr",
    },
    { name: '--html', value: 'FILE', summary: 'Draw the context breaks as a page in this file' },
    {
      name: '--internal-frames',
      variable: 'CALLSPAN_DIAGNOSE_INTERNAL_FRAMES',
      summary: "Also show Node's and callspan's frames",
    },
  ],
  details: [
    'Findings are printed as they happen, and a summary at the end. Stop a server with Ctrl-C.',
    "The exit code is the app's, or 1 if that is 0 and there are findings.",
    '',
    'Examples:',
    '  callspan doctor app.js',
    '  callspan doctor --only floating,leaks mocha test/',
  ].join('\n'),

  async run(line) {
    checkNames(line.options.get('--only'));
    const program = programOf(line);
    const json = line.options.has('--json');
    const folder = mkdtempSync(join(tmpdir(), 'callspan-'));
    const file = join(folder, 'findings.jsonl');
    try {
      writeFileSync(file, '');
      const env = {
        CALLSPAN_DIAGNOSE: process.env.CALLSPAN_DIAGNOSE || 'all',
        CALLSPAN_DEFAULT_EXPORTER: 'none',
        CALLSPAN_DIAGNOSE_REPORT: file,
        ...settingsOf(doctor, line),
      };
      const ending = await runProgram(program, env, json ? ['inherit', 2, 2] : 'inherit');
      const findings = readFindings(file);
      rmSync(folder, { recursive: true });
      if (json)
        await written(process.stdout, `${JSON.stringify({ findings, exit: ending }, null, 2)}\n`);
      await written(process.stderr, summaryOf(findings));
      const page = line.options.get('--html');
      const failed = page !== undefined && !(await writePage(page, findings));
      endLike((findings.length > 0 || failed) && !ending.code ? { code: 1, signal: null } : ending);
    } finally {
      rmSync(folder, { recursive: true, force: true });
    }
  },
};

/** A mistyped name would otherwise end in "no findings". */
function checkNames(list: string | undefined): void {
  if (list === undefined) return;
  const { DETECTOR_NAMES } =
    require('@callspan/diagnostics') as typeof import('@callspan/diagnostics');
  const unknown = list.split(',').find((name) => ![...DETECTOR_NAMES, 'all'].includes(name.trim()));
  if (unknown !== undefined)
    throw new UsageError(`"${unknown}" is no detector. There are: ${DETECTOR_NAMES.join(', ')}.`);
}

function written(stream: NodeJS.WriteStream, text: string): Promise<unknown> {
  return new Promise((resolve) => stream.write(text, resolve));
}

async function writePage(file: string, findings: readonly Finding[]): Promise<boolean> {
  const { breaksHtml } = require('@callspan/diagnostics') as typeof import('@callspan/diagnostics');
  try {
    writeFileSync(file, breaksHtml(findings));
    return true;
  } catch (error) {
    const problem = `could not write the page for --html: ${messageOf(error)}. Name a file in a folder that exists.`;
    await written(process.stderr, `callspan doctor: ${printable(problem)}\n`);
    return false;
  }
}

/** One finding for each place, with the counts of all processes added up. */
function readFindings(file: string): Finding[] {
  const latest = new Map<string, ReportLine>();
  // A process that was killed may have left its last line unfinished.
  for (const text of readFileSync(file, 'utf8').split('\n').slice(0, -1)) {
    const line = JSON.parse(text) as ReportLine;
    latest.set(`${line.source} ${line.key}`, line);
  }
  const merged = new Map<string, Finding>();
  for (const { key, finding } of latest.values()) {
    const first = merged.get(key);
    if (first) first.count += finding.count;
    else merged.set(key, finding);
  }
  return [...merged.values()].filter((finding) => finding.count > 0);
}

function summaryOf(findings: readonly Finding[]): string {
  if (findings.length === 0) return '\ncallspan doctor: no findings\n';
  const { placeText } = require('@callspan/diagnostics') as typeof import('@callspan/diagnostics');
  const rows = findings.map(({ kind, count, frames: [top], message }) => [
    kind,
    `${count}×`,
    top ? placeText(top) : '',
    printable(message),
  ]);
  const widths = [0, 1, 2].map((column) => Math.max(...rows.map((row) => row[column]!.length)));
  const lines = rows.map(
    (row) => `  ${row.map((cell, column) => cell.padEnd(widths[column] ?? 0)).join('  ')}`,
  );
  return `\ncallspan doctor: ${findings.length} ${findings.length === 1 ? 'finding' : 'findings'}\n${lines.join('\n')}\n`;
}
