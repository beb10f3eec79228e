import { VERSION } from '@callspan/runtime';
import { OTLPTraceExporter as JsonExporter } from '@opentelemetry/exporter-trace-otlp-http';
import { OTLPTraceExporter as ProtobufExporter } from '@opentelemetry/exporter-trace-otlp-proto';
import type { Agent } from 'node:http';
import { createRequire } from 'node:module';
import type { PeerCertificate } from 'node:tls';
import { getProxyForUrl } from 'proxy-from-env';
import type { Endpoint } from './messages';

export type Reply =
  | { status: 'success'; data?: Uint8Array }
  | {
      status: 'retryable' | 'failure';
      error?: Error & { code?: string | number; data?: string };
      retryInMillis?: number;
    };

export interface Transport {
  send(body: Uint8Array, timeoutMs: number): Promise<Reply>;
}

interface Exporter {
  _delegate: { _transport: Transport & { _transport?: Transport } };
}

type HttpConfig = NonNullable<ConstructorParameters<typeof JsonExporter>[0]>;

/**
 * The part of upstream's exporter that makes one attempt with encoded bytes. The part around it
 * gives up after about 10 s, and tells us neither of `Retry-After` nor of rejected spans.
 */
export function transportFor(endpoint: Endpoint): Transport {
  const { protocol, url, headers, gzip } = endpoint;
  const config = {
    url,
    compression: gzip ? 'gzip' : 'none',
    userAgent: `callspan/${VERSION}`,
  } as HttpConfig;
  const HttpExporter = protocol === 'http/json' ? JsonExporter : ProtobufExporter;
  const exporter =
    protocol === 'grpc'
      ? grpcExporter(endpoint, config)
      : new HttpExporter({ ...config, headers, httpAgentOptions: () => agentFor(endpoint) });
  const outer = (exporter as Exporter)._delegate._transport;
  return outer._transport ?? outer;
}

/** The default endpoint is on this machine, whatever `NO_PROXY` says. */
export function proxyFor(url: string): string {
  return new URL(url).hostname === 'localhost' ? '' : getProxyForUrl(url);
}

function agentFor({ url, tls }: Endpoint): Agent {
  const secure = url.startsWith('https:');
  const proxy = proxyFor(url);
  const given = Object.fromEntries(Object.entries(tls).filter(([, pem]) => pem));
  if (!proxy) {
    const { Agent: Direct } = (
      secure ? require('node:https') : require('node:http')
    ) as typeof import('node:https');
    return new Direct({ keepAlive: true, ...given });
  }
  if (!secure) {
    const { HttpProxyAgent } = require('http-proxy-agent') as typeof import('http-proxy-agent');
    return new HttpProxyAgent(proxy, { keepAlive: true });
  }
  const { HttpsProxyAgent } = require('https-proxy-agent') as typeof import('https-proxy-agent');
  const agent = new HttpsProxyAgent(proxy, { keepAlive: true });
  // The agent's own TLS options are for the proxy. Ours are for the collector behind it.
  const connect = agent.connect.bind(agent);
  const { checkServerIdentity } = require('node:tls') as typeof import('node:tls');
  // The agent forgets the host when that is an IP address.
  const host = new URL(url).hostname.replace(/^\[|\]$/g, '');
  const identity = {
    checkServerIdentity: (_: string, peer: PeerCertificate) => checkServerIdentity(host, peer),
  };
  agent.connect = (request, options) => connect(request, { ...options, ...given, ...identity });
  return agent;
}

interface Grpc {
  Metadata: new () => { set(name: string, value: string): void };
  credentials: { createInsecure(): unknown; createSsl(...pems: (Buffer | undefined)[]): unknown };
}

function grpcExporter({ grpcPackage, url, headers, tls }: Endpoint, config: HttpConfig): unknown {
  const load = createRequire(grpcPackage!);
  const { OTLPTraceExporter } = load(grpcPackage!) as {
    OTLPTraceExporter: new (config: object) => unknown;
  };
  const base = load.resolve('@opentelemetry/otlp-grpc-exporter-base');
  const { Metadata, credentials } = createRequire(base)('@grpc/grpc-js') as Grpc;
  const metadata = new Metadata();
  for (const [name, value] of Object.entries(headers)) metadata.set(name, value);
  const pems = [tls.ca, tls.key, tls.cert].map((pem) => (pem ? Buffer.from(pem) : undefined));
  const secure = url.startsWith('https:');
  return new OTLPTraceExporter({
    ...config,
    metadata,
    credentials: secure ? credentials.createSsl(...pems) : credentials.createInsecure(),
  });
}
