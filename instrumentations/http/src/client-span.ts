// What a client span is, whether node:http or fetch sends the request.
import { propagation, SpanKind, trace } from '@opentelemetry/api';
import type { Context, Span } from '@opentelemetry/api';
import type { RequestOptions } from 'node:http';
import type { Socket } from 'node:net';
import { addMethod, destinationAttributes } from './conventions';
import { isIgnored, SUPPRESS_TRACING, type Settings } from './settings';

export interface Destination extends RequestOptions {
  method: string;
  protocol: string;
  hostname: string;
  port: number;
  path: string;
}

export interface ClientSpan {
  span: Span;
  /** The trace headers to send, by lower-case name. */
  headers: Map<string, string>;
}

export function startClientSpan(
  { options, tracer, knownMethods }: Settings,
  caller: Context,
  destination: Destination,
): ClientSpan | undefined {
  if (caller.getValue(SUPPRESS_TRACING)) return undefined;
  const ask = (): boolean | undefined => options.ignoreOutgoingRequestHook?.({ ...destination });
  if (isIgnored('ignoreOutgoingRequestHook', ask)) return undefined;
  const attributes = destinationAttributes(destination);
  const name = addMethod(attributes, destination.method, knownMethods);
  const span = tracer.startSpan(name, { kind: SpanKind.CLIENT, attributes }, caller);
  const headers = new Map<string, string>();
  propagation.inject(trace.setSpan(caller, span), headers, {
    set: (carrier, key, value) => void carrier.set(key.toLowerCase(), String(value)),
  });
  return { span, headers };
}

export function recordPeer(span: Span, socket: Socket | null | undefined, version: string): void {
  span.setAttributes({
    'network.peer.address': socket?.remoteAddress,
    'network.peer.port': socket?.remotePort,
    'network.protocol.version': version,
  });
}
