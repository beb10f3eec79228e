import { messageOf, warnOnce } from '@callspan/runtime';
import type { Inbox } from '@callspan/terminal';
import { writeFileSync } from 'node:fs';
import { resolve } from 'node:path';
import { endLike, programOf, runProgram, type Ending } from '../app';
import { UsageError, type Command } from '../command';
import { settingsOf } from '../command-line';
import { listen, loadViewer, portOption, whileViewing } from '../viewer';

function tryOpenInbox(): Inbox | undefined {
  try {
    return (require('@callspan/terminal') as typeof import('@callspan/terminal')).openInbox();
  } catch (error) {
    warnOnce(
      'inbox',
      `Each process will print its own part of a trace: ${messageOf(error)}. ` +
        'To join the parts, set TMPDIR to a folder that can be written.',
    );
    return undefined;
  }
}

/** Returns its absolute path, as the app's processes may run in other folders. */
function emptyFile(path: string): string {
  try {
    writeFileSync(path, '');
    return resolve(path);
  } catch (error) {
    throw new UsageError(`--out cannot write to ${path}: ${messageOf(error)}`);
  }
}

export const run: Command = {
  name: 'run',
  usage: '[options] [node flags] <script> [arguments]',
  summary: 'Run a script and print each of its traces to stderr as a tree',
  options: [
    {
      name: '--detail',
      choices: ['full', 'lean'],
      variable: 'CALLSPAN_DETAIL',
      summary: 'Keep every call, or only slow and failed ones',
    },
    { name: '--view', summary: 'Show the traces in a browser, in place of trees' },
    portOption,
    {
      name: '--out',
      value: 'FILE',
      summary: 'Write spans to a file as OTLP JSON lines, in place of trees',
    },
    {
      name: '--log',
      variable: 'CALLSPAN_LOG',
      summary: 'Print each entry and exit as it happens, in place of trees',
    },
    {
      name: '--top',
      variable: 'CALLSPAN_TOP',
      summary: 'End with a table of the hottest functions, in place of trees',
    },
    {
      name: '--resources',
      variable: 'CALLSPAN_RESOURCES',
      summary: 'Print the life of each async resource, in place of trees',
    },
  ],
  details: [
    'Node processes that the script starts are traced too.',
    'With OTEL_TRACES_EXPORTER set, traces go where it says.',
    '',
    'Examples:',
    '  callspan run app.js --port 3000',
    '  callspan run --detail lean --env-file=.env server.mjs',
  ].join('\n'),

  async run(line) {
    const program = programOf(line);
    const observes = ['--log', '--top', '--resources'].some((name) => line.options.has(name));
    const out = line.options.get('--out');
    if (line.options.has('--port') && !line.options.has('--view')) {
      throw new UsageError("--port goes with --view. The app's own arguments go after the script.");
    }
    const viewer = line.options.has('--view')
      ? await listen(line, new (loadViewer().TraceStore)())
      : undefined;
    const ownExporter = observes || out || viewer ? 'none' : 'console';
    const exporter = process.env.OTEL_TRACES_EXPORTER?.trim() || ownExporter;
    const inbox = /\bconsole\b/i.test(exporter) ? tryOpenInbox() : undefined;
    const env = {
      CALLSPAN_DEFAULT_EXPORTER: ownExporter,
      ...(out && { CALLSPAN_OUT: emptyFile(out) }),
      ...(line.options.has('--log') && { CALLSPAN_ARGS: process.env.CALLSPAN_ARGS || 'true' }),
      // Spans that go nowhere would only add to the times that are shown.
      ...(observes &&
        !out &&
        !viewer &&
        exporter === 'none' && { CALLSPAN_MAX_TRACES_PER_SECOND: '0', CALLSPAN_DETAIL: 'lean' }),
      ...settingsOf(run, line),
      ...inbox?.env,
      ...(viewer && { CALLSPAN_VIEWER_PORT: new URL(viewer.url).port }),
    };
    const start = (): Promise<Ending> => runProgram(program, env).finally(() => inbox?.close());
    endLike(await (viewer ? whileViewing(viewer, start) : start()));
  },
};
