import type { Endpoint } from '../thread/messages';

/** Where upstream's OTLP/HTTP exporters keep their settings, in the 2.x and 3.x lines. */
interface Upstream {
  _delegate?: { _transport?: { _transport?: { _parameters?: Parameters } } };
}

interface Parameters {
  url: string;
  compression: string;
  timeoutMillis: number;
  headers(): Promise<Record<string, string>> | Record<string, string>;
  agentFactory(protocol: string): Promise<{ options?: Record<string, unknown> }>;
}

/**
 * The endpoint of an upstream OTLP/HTTP exporter. It cannot send once the program is exiting, and
 * with this our thread can in its place. Nothing for any other exporter.
 */
export async function endpointOf(exporter: object): Promise<Endpoint | undefined> {
  try {
    const parameters = (exporter as Upstream)._delegate?._transport?._transport?._parameters;
    // A subclass may do more on the way, such as removing personal data.
    if (
      !parameters ||
      exporter.constructor.name !== 'OTLPTraceExporter' ||
      Object.hasOwn(exporter, 'export')
    )
      return undefined;
    const { url, compression, timeoutMillis: timeoutMs } = parameters;
    const { 'Content-Type': type, ...headers } = await parameters.headers();
    const agent = url.startsWith('https:') ? await parameters.agentFactory('https:') : undefined;
    const pem = (key: string): string | undefined => agent?.options?.[key]?.toString();
    return {
      protocol: type === 'application/json' ? 'http/json' : 'http/protobuf',
      url,
      headers,
      gzip: compression === 'gzip',
      timeoutMs,
      tls: { ca: pem('ca'), cert: pem('cert'), key: pem('key') },
    };
  } catch {
    return undefined;
  }
}
