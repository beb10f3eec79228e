import { warnOnce } from '@callspan/runtime';
import { JsonTraceSerializer, ProtobufTraceSerializer } from '@opentelemetry/otlp-transformer';
import { SendQueue, type Outcome, type Parcel } from '../export/send-queue';
import type { Endpoint } from './messages';
import { explain, explainSilence, shownUrl, withoutSecrets } from './problems';
import { splitJson, splitProtobuf } from './split';
import { transportFor, type Reply, type Transport } from './transport';
import { bodyWasSent } from './tray';

export interface Body extends Parcel {
  body: Uint8Array;
}

const MIB = 2 ** 20;
const MAX_QUEUE_BYTES = 64 * MIB;
/** gRPC receivers take 4 MiB by default. Over HTTP the Collector, Jaeger and Tempo take 20. */
const MAX_BATCH_BYTES = 4 * MIB;
const MAX_HTTP_BYTES = 20 * MIB;

export function queueFor(
  endpoint: Endpoint,
  maxSpans: number,
  dropped: (spans: number) => void,
): SendQueue<Body> {
  const json = endpoint.protocol === 'http/json';
  let transport: Transport | undefined;

  async function attempt({ body, bytes, spans }: Body): Promise<Reply> {
    const limit = spans > 1 || endpoint.protocol === 'grpc' ? MAX_BATCH_BYTES : MAX_HTTP_BYTES;
    if (bytes > limit)
      return { status: 'failure', error: Object.assign(new Error(), { code: 413 }) };
    try {
      return await (transport ??= transportFor(endpoint)).send(body, endpoint.timeoutMs);
    } catch (error) {
      return { status: 'failure', error: error as Error };
    }
  }

  async function send(parcel: Body): Promise<Outcome> {
    const reply = await attempt(parcel);
    if (reply.status !== 'success') return explain(endpoint, reply, parcel.bytes);
    bodyWasSent(parcel.body);
    if (/^\s*<(!doctype|html)/i.test(new TextDecoder().decode(reply.data?.subarray(0, 50)))) {
      return {
        status: 'failed',
        problem: `spans are dropped, because ${shownUrl(endpoint.url)} answered with a web page. Check that it is a collector's OTLP/HTTP endpoint.`,
      };
    }
    const { rejectedSpans, errorMessage } = partialSuccessIn(reply.data, json);
    const rejected = Math.min(Number(rejectedSpans) || 0, parcel.spans);
    dropped(rejected);
    if (rejected > 0 || errorMessage) {
      const what =
        rejected > 0
          ? `rejected ${rejected} of ${parcel.spans} spans`
          : 'accepted the spans with a warning';
      const reason = withoutSecrets(endpoint, errorMessage || 'no reason given');
      warnOnce(`partial ${rejected > 0}`, `${shownUrl(endpoint.url)} ${what}: ${reason}`);
    }
    return { status: 'sent' };
  }

  return new SendQueue<Body>({
    send,
    split: ({ body }) =>
      (json ? splitJson : splitProtobuf)(body).map((part) => ({
        ...part,
        bytes: part.body.length,
      })),
    silence: explainSilence(endpoint),
    concurrency: 4,
    maxSpans,
    maxBytes: MAX_QUEUE_BYTES,
    dropped,
  });
}

function partialSuccessIn(
  data: Uint8Array | undefined,
  json: boolean,
): { rejectedSpans?: number; errorMessage?: string } {
  try {
    const serializer = json ? JsonTraceSerializer : ProtobufTraceSerializer;
    return (data?.length && serializer.deserializeResponse(data).partialSuccess) || {};
  } catch {
    // The spans were accepted, whatever the reply says.
    return {};
  }
}
