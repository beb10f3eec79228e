import { messageOf } from '@callspan/runtime';
import type { IncomingMessage, ServerResponse } from 'node:http';
import { promisify } from 'node:util';
import { gunzip } from 'node:zlib';
import type { Span } from '../data/span';
import { decodeRequest, encodeReply } from './protobuf';
import { parseJson, REJECTION, spansOf } from './request';

const MAX_BYTES = 20 * 2 ** 20;
const JSON_TYPE = 'application/json';
const PROTOBUF_TYPE = 'application/x-protobuf';
const INVALID_ARGUMENT = 3;
/** How long a sender may go on with a refused body, so that it gets to read the answer. */
const LINGER_MS = 2000;

class Refusal extends Error {
  constructor(
    readonly status: number,
    message: string,
  ) {
    super(message);
  }
}

const tooLarge = (): Refusal => new Refusal(413, 'the body is over 20 MiB');

function readBody(request: IncomingMessage): Promise<Buffer> {
  return new Promise((resolve, reject) => {
    if (Number(request.headers['content-length']) > MAX_BYTES) return reject(tooLarge());
    const chunks: Buffer[] = [];
    let size = 0;
    request.on('data', (chunk: Buffer) => {
      if ((size += chunk.length) <= MAX_BYTES) return void chunks.push(chunk);
      chunks.length = 0;
      reject(tooLarge());
    });
    request.on('end', () => resolve(Buffer.concat(chunks))).on('error', reject);
  });
}

async function unpacked(request: IncomingMessage): Promise<Buffer> {
  const encoding = request.headers['content-encoding']?.toLowerCase() ?? 'identity';
  if (encoding !== 'gzip' && encoding !== 'identity')
    throw new Refusal(415, 'the only content encoding taken is gzip');
  const body = await readBody(request);
  if (encoding !== 'gzip') return body;
  return promisify(gunzip)(body, { maxOutputLength: MAX_BYTES }).catch(
    (error: NodeJS.ErrnoException) => {
      throw error.code === 'ERR_BUFFER_TOO_LARGE' ? tooLarge() : error;
    },
  );
}

/** Answers `POST /v1/traces`, in the encoding of the request. `onProblem` hears of all it turns away. */
export async function receive(
  request: IncomingMessage,
  response: ServerResponse,
  onSpans: (spans: Span[]) => void,
  onProblem: (problem: string) => void,
): Promise<void> {
  const type = request.headers['content-type']?.split(';')[0]!.trim().toLowerCase();
  const isProtobuf = type === PROTOBUF_TYPE;
  const reply = (status: number, body: object): void => {
    response.writeHead(status, { 'content-type': isProtobuf ? PROTOBUF_TYPE : JSON_TYPE });
    response.end(
      isProtobuf
        ? encodeReply(status === 200 ? 'Response' : 'Failure', body)
        : JSON.stringify(body),
    );
  };
  try {
    if (!isProtobuf && type !== JSON_TYPE)
      throw new Refusal(415, `the content type must be ${PROTOBUF_TYPE} or ${JSON_TYPE}`);
    const body = await unpacked(request);
    const { spans, rejected } = spansOf(
      isProtobuf ? decodeRequest(body) : parseJson(new TextDecoder().decode(body)),
    );
    onSpans(spans);
    if (rejected > 0) onProblem(`spans were rejected: ${REJECTION}.`);
    reply(
      200,
      rejected > 0
        ? { partialSuccess: { rejectedSpans: String(rejected), errorMessage: REJECTION } }
        : {},
    );
  } catch (error) {
    const isRefusal = error instanceof Refusal;
    const message = isRefusal
      ? error.message
      : `the body is not valid OTLP: ${messageOf(error).slice(0, 200)}`;
    onProblem(`a request was refused: ${message}.`);
    reply(isRefusal ? error.status : 400, { code: INVALID_ARGUMENT, message });
    request.resume();
    if (!request.complete)
      setTimeout(() => request.complete || request.destroy(), LINGER_MS).unref();
  }
}
