import { messageOf } from '@callspan/runtime';
import { createReadStream } from 'node:fs';
import { open } from 'node:fs/promises';
import { pipeline, type Readable } from 'node:stream';
import { createGunzip } from 'node:zlib';
import type { Span } from '../data/span';
import { parseJson, REJECTION, spansOf } from './request';

const MAX_NAMED_PROBLEMS = 10;
/** Below the longest string that V8 can make. */
const MAX_DOCUMENT_LENGTH = 400 * 2 ** 20;

/** Editors and shells save text in UTF-16 too, with or without a byte-order mark. */
function encodingOf([first, second]: Uint8Array): string {
  if ((first === 0xfe && second === 0xff) || first === 0) return 'utf-16be';
  return (first === 0xff && second === 0xfe) || second === 0 ? 'utf-16le' : 'utf-8';
}

async function bytesOf(path: string): Promise<Readable> {
  const file = await open(path);
  const { buffer } = await file.read(Buffer.alloc(2), 0, 2, 0).finally(() => file.close());
  const stream = createReadStream(path);
  return buffer[0] === 0x1f && buffer[1] === 0x8b
    ? pipeline(stream, createGunzip(), () => {})
    : stream;
}

async function* linesOf(path: string): AsyncGenerator<string> {
  let decoder: InstanceType<typeof TextDecoder> | undefined;
  let rest = '';
  for await (const chunk of (await bytesOf(path)) as AsyncIterable<Buffer>) {
    decoder ??= new TextDecoder(encodingOf(chunk));
    const text = decoder.decode(chunk, { stream: true });
    // A CR that ends a chunk may be half of a CRLF.
    const parts = (rest.endsWith('\r') ? `\r${text}` : text).split(/\r\n|\n|\r(?!$)/);
    parts[0] = (rest.endsWith('\r') ? rest.slice(0, -1) : rest) + parts[0];
    rest = parts.pop()!;
    yield* parts;
  }
  yield rest;
}

/** The requests in a document: itself, a list of them, or what Jaeger's or Tempo's API returns. */
function requestsIn(document: unknown): unknown[] {
  if (Array.isArray(document)) return document;
  const { result, trace, batches } = Object(document) as Record<string, unknown>;
  return [result ?? trace ?? (batches ? { resourceSpans: batches } : document)];
}

/**
 * Reads a file of OTLP JSON: a request on each line, or one document. It goes on past a bad line,
 * and returns what it has to say of those. Throws if the file cannot be read or holds no span.
 */
export async function readTraceFile(
  path: string,
  onSpans: (spans: Span[]) => void,
): Promise<string[]> {
  const problems: string[] = [];
  let [found, rejected, unnamed, garbled, number] = [0, 0, 0, 0, 0];
  const take = (text: string): void => {
    for (const decoded of requestsIn(parseJson(text)).map(spansOf)) {
      found += decoded.spans.length;
      rejected += decoded.rejected;
      onSpans(decoded.spans);
    }
  };
  /** The lines so far, while none of them has been a request by itself. */
  let document: string[] | undefined = [];
  let documentLength = 0;
  for await (const raw of linesOf(path)) {
    number++;
    // Files that were joined have a byte-order mark in the middle.
    const line = raw.replace(/^\uFEFF/, '').trim();
    if (!line) continue;
    if (line.includes('\uFFFD')) garbled ||= number;
    if (found > 0 || (documentLength += line.length) > MAX_DOCUMENT_LENGTH) document = undefined;
    document?.push(line);
    try {
      // The lines of an indented document are not worth an attempt each.
      if (document && !line.includes('"resourceSpans"') && document.length > 1)
        throw new Error('it is no OTLP request');
      take(line);
    } catch (error) {
      const isCut = error instanceof SyntaxError && line.startsWith('{');
      const why = isCut
        ? 'it is cut short, or is not valid JSON'
        : error instanceof SyntaxError
          ? 'it is not JSON'
          : messageOf(error);
      if (problems.length < MAX_NAMED_PROBLEMS)
        problems.push(`line ${number} of ${path} is skipped: ${why}.`);
      else unnamed++;
    }
  }
  let documentProblem = '';
  if (found === 0 && document && document.length > 1) {
    try {
      take(document.join('\n'));
      problems.length = unnamed = 0;
    } catch (error) {
      documentProblem = ` As one document: ${messageOf(error)}.`;
    }
  }
  if (garbled > 0 && found > 0)
    problems.push(
      `line ${garbled} of ${path} may not be UTF-8, so some text shows as \uFFFD. Save the file as UTF-8.`,
    );
  if (unnamed > 0) problems.push(`${unnamed} more lines of ${path} are skipped.`);
  if (rejected > 0) problems.push(`${rejected} spans of ${path} are skipped: ${REJECTION}.`);
  if (found > 0) return problems;
  const reason =
    problems.length > 0
      ? ` (${problems[rejected > 0 ? problems.length - 1 : 0]}${documentProblem})`
      : '.';
  throw new Error(
    `${path} holds no spans${reason} It should hold OTLP JSON, as \`callspan run --out\` writes.`,
  );
}
