import { messageOf, warnOnce } from '@callspan/runtime';
import { readFileSync } from 'node:fs';
import { createRequire } from 'node:module';
import { join } from 'node:path';
import { envText, flag, fromEnv, integer, oneOf } from '../env';
import type { Endpoint } from '../thread/messages';

const GRPC_PACKAGE = '@opentelemetry/exporter-trace-otlp-grpc';
const MAX_TIMER_MS = 2 ** 31 - 1;

/** Each `OTEL_EXPORTER_OTLP_*` variable is overridden by its twin for traces. */
function variable(suffix: string): string {
  const specific = `OTEL_EXPORTER_OTLP_TRACES_${suffix}`;
  return envText(specific) === undefined ? `OTEL_EXPORTER_OTLP_${suffix}` : specific;
}

/** A timeout of 0 means none. */
export function timeoutFromEnv(name: string, defaultMs: number): number {
  return Math.min((fromEnv(name, integer(0)) ?? defaultMs) || MAX_TIMER_MS, MAX_TIMER_MS);
}

/** Where and how to send, from the environment. Nothing, after a warning, if that is not possible. */
export function endpointFromEnv(): Endpoint | undefined {
  const protocols = oneOf(['http/protobuf', 'http/json', 'grpc']);
  const protocol = fromEnv(variable('PROTOCOL'), protocols) ?? 'http/protobuf';
  const grpcPackage = protocol === 'grpc' ? findGrpcPackage() : undefined;
  if (protocol === 'grpc' && !grpcPackage) return undefined;
  return {
    protocol,
    grpcPackage,
    url: urlFromEnv(protocol === 'grpc'),
    headers: {
      ...headersIn('OTEL_EXPORTER_OTLP_HEADERS'),
      ...headersIn('OTEL_EXPORTER_OTLP_TRACES_HEADERS'),
    },
    gzip: fromEnv(variable('COMPRESSION'), oneOf(['gzip', 'none'])) === 'gzip',
    timeoutMs: timeoutFromEnv(variable('TIMEOUT'), 10_000),
    tls: {
      ca: fileIn(variable('CERTIFICATE')),
      cert: fileIn(variable('CLIENT_CERTIFICATE')),
      key: fileIn(variable('CLIENT_KEY')),
    },
  };
}

function urlFromEnv(isGrpc: boolean): string {
  const name = variable('ENDPOINT');
  let text = envText(name);
  // gRPC addresses are often written with no scheme.
  if (text && isGrpc && !text.includes('://')) {
    text = `${fromEnv(variable('INSECURE'), flag) ? 'http' : 'https'}://${text}`;
  }
  if (text && !(URL.canParse(text) && /^https?:\/\//i.test(text))) {
    // All before an @ may be a password, even where the text is no URL.
    const shown = text.replace(/^(\w+:\/\/)?.*@/, '$1REDACTED:REDACTED@').replace(/\?.*/, '');
    warnOnce(
      name,
      `${name}=${shown} is ignored. It takes a URL that begins with http:// or https://.`,
    );
    text = undefined;
  }
  const url = new URL(text ?? `http://localhost:${isGrpc ? 4317 : 4318}`);
  if (!isGrpc && !(text && name.includes('_TRACES_'))) {
    url.pathname = `${url.pathname.replace(/\/$/, '')}/v1/traces`;
  }
  return url.href;
}

/** Never shows a value, or a part that has no `=`: either may be a secret. */
function headersIn(name: string): Record<string, string> {
  const headers: Record<string, string> = {};
  for (const [index, pair] of (envText(name)?.split(',') ?? []).entries()) {
    if (!pair.trim()) continue;
    const [, key, encoded = ''] = /^\s*([\w!#$%&'*+.^`|~-]+)\s*=(.*)$/s.exec(pair) ?? [];
    const value = decoded(encoded.trim());
    if (key && /^[\t -~\u00a0-\u00ff]*$/.test(value)) headers[key.toLowerCase()] = value;
    else {
      warnOnce(
        name,
        `item ${index + 1} of ${name} is ignored. It takes name=value pairs with commas between them, each value percent-encoded text that a header can hold.`,
      );
    }
  }
  return headers;
}

function decoded(text: string): string {
  try {
    return decodeURIComponent(text);
  } catch {
    return text;
  }
}

function fileIn(name: string): string | undefined {
  const path = envText(name);
  try {
    return path && readFileSync(path, 'utf8');
  } catch (error) {
    // People paste the key itself here, and the error would quote it.
    const cause = path!.includes('-----') ? 'this is not a path' : messageOf(error);
    warnOnce(name, `${name} is ignored (${cause}). It takes the path of a PEM file.`);
    return undefined;
  }
}

function findGrpcPackage(): string | undefined {
  const own = typeof __filename === 'string' ? __filename : undefined;
  for (const from of [process.argv[1], join(process.cwd(), 'app.js'), own]) {
    try {
      return createRequire(from!).resolve(GRPC_PACKAGE);
    } catch {
      // Try the next place.
    }
  }
  warnOnce(
    'export',
    `no spans are sent, because the protocol grpc needs a package that is not installed. Run \`npm install ${GRPC_PACKAGE}\`, or use http/protobuf and port 4318.`,
  );
  return undefined;
}

/** The viewer of `callspan run --view`. The app's own endpoint, headers and proxy are not for it. */
export function viewerEndpoint(port: number): Endpoint {
  return {
    protocol: 'http/protobuf',
    url: `http://localhost:${port}/v1/traces`,
    headers: {},
    gzip: false,
    timeoutMs: 10_000,
    tls: {},
  };
}
