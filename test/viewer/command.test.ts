import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { gzipSync } from 'node:zlib';
import { describe, expect, test, vi } from 'vitest';
import { bin, root, runNode, startNode, writeApp } from '../harness/app';
import { requestOf, viewer } from './otlp';
import { startViewer } from './start-viewer';

const [one, two] = [1, 2].map((n) => JSON.stringify(requestOf(n)));
const lines = `${one}\n${two}\n`;
const both = { resourceSpans: [...requestOf(1).resourceSpans, ...requestOf(2).resourceSpans] };
const utf16 = (text) => Buffer.from(text, 'utf16le');

async function read(content) {
  const spans = [];
  const problems = await viewer.readTraceFile(join(writeApp({ file: content }), 'file'), (more) =>
    spans.push(...more),
  );
  return { problems, names: spans.map((span) => `${span.service} ${span.name}`) };
}

describe('a file', () => {
  test.each([
    ['of lines', lines],
    ['with a BOM, CRLF and blank lines', `\uFEFF\r\n${one}\r\n \r\n\uFEFF${two}`],
    ['in UTF-16', utf16(`\uFEFF${lines}`)],
    ['in big-endian UTF-16', utf16(`\uFEFF${lines}`).swap16()],
    ['in UTF-16 with no BOM', utf16(lines)],
    ['gzipped', gzipSync(lines)],
    ['with lines longer than a read', `${one}${' '.repeat(200_000)}\n${two}`],
    ['of one indented document', JSON.stringify(both, null, 2)],
    ["from Jaeger's API", JSON.stringify({ result: both })],
  ])('%s gives the same spans', async (_, content) => {
    expect(await read(content)).toEqual({
      problems: [],
      names: ['größe span 1 😀', 'größe span 2 😀'],
    });
  });

  test.each([
    [1, `${one.slice(0, 90)}\n${two}`],
    [3, `${two}\r\n\r\n${one.slice(0, 90)}`],
  ])('names line %i when it is cut short, and the rest still loads', async (line, content) => {
    expect(await read(content)).toEqual({
      problems: [expect.stringMatching(new RegExp(`^line ${line} of .* cut short`))],
      names: ['größe span 2 😀'],
    });
  });
});

test('a file in a legacy code page loads, with a notice', async () => {
  const { problems, names } = await read(Buffer.from(lines.replaceAll('😀', ''), 'latin1'));
  expect(problems).toEqual([expect.stringMatching(/^line 1 .* UTF-8/)]);
  expect(names).toHaveLength(2);
});

describe('callspan view', () => {
  test('--html writes the spans of a file into one page, where their text stays text', async () => {
    const hostile = JSON.stringify(requestOf(3, { name: '</script><script>alert(1)</script>' }));
    const cwd = writeApp({ 'in.jsonl': `${lines}${hostile}\n{"cut\x1b[31m` });
    const run = await runNode([bin, 'view', 'in.jsonl', '--html', 'out.html'], { cwd });
    expect(run).toMatchObject({
      code: 0,
      stderr: expect.stringMatching(/^callspan: line 4 of in.jsonl is skipped[ -~]*\n$/),
    });
    const html = readFileSync(join(cwd, 'out.html'), 'utf8');
    expect(html).toContain('span 2');
    expect(html).not.toContain('<script>alert');
  });

  test('--html overwrites a page, but not a file of traces', async () => {
    const cwd = writeApp({ 'a.jsonl': lines, 'b.jsonl': lines });
    const write = (html) => runNode([bin, 'view', '--html', html, 'b.jsonl'], { cwd });
    expect(await write('a.jsonl')).toMatchObject({
      code: 2,
      stderr: expect.stringContaining('a.jsonl, which is not HTML'),
    });
    expect(readFileSync(join(cwd, 'a.jsonl'), 'utf8')).toBe(lines);
    expect([(await write('out.html')).code, (await write('out.html')).code]).toEqual([0, 0]);
  });

  test.each([
    [['missing.jsonl'], 1, 'missing.jsonl cannot be read'],
    [['notes.txt'], 1, 'notes.txt holds no spans'],
    [['--html', 'out.html'], 2, '--html needs files'],
    [['--port', 'http'], 2, '--port takes a number'],
  ])('%j gets a clear message', async (args, code, message) => {
    const run = await runNode([bin, 'view', ...args], { cwd: writeApp({ 'notes.txt': 'hello' }) });
    expect(run).toMatchObject({ code, stderr: expect.stringContaining(message) });
  });

  test('says when its port is in use, and stops cleanly on Ctrl-C', async () => {
    const first = await startViewer();
    const { port } = new URL(first.url);
    const second = await runNode([bin, 'view', '--port', port]);
    expect(second).toMatchObject({
      code: 1,
      stderr: expect.stringMatching(`Port ${port} is in use.*--port`),
    });
    first.child.kill('SIGINT');
    expect(await first.ended).toMatchObject({ code: 0, stderr: '' });
  });
});

test('npm start -- --view shows the shop, and goes on until Ctrl-C', async () => {
  const run = startNode([join(root, 'scripts/start.mjs'), '--view', '--port', '0'], {
    env: { CALLSPAN_EXIT_TIMEOUT_MS: '30000' },
  });
  await vi.waitFor(() => expect(run.output.stderr).toContain('until Ctrl-C'), 50_000);
  const [url] = /http:\/\/127\.0\.0\.1:\d+/.exec(run.output.stderr);
  const listed = await (await fetch(`${url}/api/traces`)).text();
  for (const name of ['visitShop', 'storefront', 'inventory']) expect(listed).toContain(name);
  run.child.kill('SIGINT');
  expect((await run.ended).code).toBe(0);
});
