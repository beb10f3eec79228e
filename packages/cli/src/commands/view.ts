import { messageOf, printable } from '@callspan/runtime';
import { closeSync, openSync, readSync, statSync, writeFileSync } from 'node:fs';
import { UsageError, type Command } from '../command';
import { interrupted, listen, loadViewer, portOption } from '../viewer';

/** Whether writing a page to `file` would destroy something other than an earlier page. */
function holdsOtherThanHtml(file: string): boolean {
  const stats = statSync(file, { throwIfNoEntry: false });
  if (!stats?.isFile() || stats.size === 0) return false;
  const head = Buffer.alloc(256);
  const descriptor = openSync(file, 'r');
  try {
    readSync(descriptor, head);
  } finally {
    closeSync(descriptor);
  }
  return !/^\s*<(!doctype html|html)/i.test(head.toString());
}

export const view: Command = {
  name: 'view',
  usage: '[options] [files]',
  summary: 'Receive traces over OTLP, or open files of them, and show them in a browser',
  options: [
    portOption,
    {
      name: '--html',
      value: 'FILE',
      summary: 'Write the traces of the files as one self-contained page, and exit',
    },
  ],
  runsNoScript: true,
  details: [
    'Files hold OTLP JSON: a request on each line, or one document.',
    '',
    'Examples:',
    '  callspan view',
    '  callspan view traces.jsonl --html report.html',
  ].join('\n'),

  async run(line) {
    const files = line.operands;
    const html = line.options.get('--html');
    if (html && files.length === 0)
      throw new UsageError(
        '--html needs files to read, as in: callspan view traces.jsonl --html out.html',
      );
    if (html && holdsOtherThanHtml(html))
      throw new UsageError(
        `--html would overwrite ${html}, which is not HTML. Name the page to write, as in: callspan view traces.jsonl --html out.html`,
      );
    const { TraceStore, pageHtml, readTraceFile } = loadViewer();
    const store = new TraceStore();
    const notices: string[] = [];
    for (const file of files) {
      const problems = await readTraceFile(file, (spans) => store.add(spans)).catch(
        (error: NodeJS.ErrnoException) => {
          throw error.code ? new Error(`${file} cannot be read: ${messageOf(error)}`) : error;
        },
      );
      notices.push(...problems);
    }
    if (store.evictedTraces > 0)
      notices.push(`the oldest ${store.evictedTraces} traces are left out, to bound the memory.`);
    if (store.evictedSpans > 0)
      notices.push(
        `${store.evictedSpans} spans of very large traces are left out, to bound the memory.`,
      );
    for (const notice of notices) console.error(`callspan: ${printable(notice)}`);
    if (html) {
      writeFileSync(html, pageHtml({ notices, spans: store.spans() }));
      return console.log(`Wrote ${printable(html)}`);
    }
    const viewer = await listen(line, store, notices);
    const stopped = interrupted();
    console.log(`Traces are at ${viewer.url}. Press Ctrl-C to stop.`);
    if (files.length === 0) {
      const endpoint = viewer.url.endsWith(':4318')
        ? ''
        : `OTEL_EXPORTER_OTLP_ENDPOINT=${viewer.url} `;
      console.log(`To send some: ${endpoint}node --require callspan/register app.js`);
    }
    await stopped;
    await viewer.close();
  },
};
