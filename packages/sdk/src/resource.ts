import { VERSION, warnOnce } from '@callspan/runtime';
import {
  defaultResource,
  detectResources,
  resourceFromAttributes,
  type Resource,
} from '@opentelemetry/resources';
import { hostname } from 'node:os';
import { appPackage } from './app-package';
import { envText } from './env';
import type { NodeSDKOptions } from './options';
import { shieldDetector } from './plug-ins';

const ATTRIBUTES = 'OTEL_RESOURCE_ATTRIBUTES';

/** Later sources win: what we can tell, then detectors, the environment and the code. */
export function buildResource(options: NodeSDKOptions): Resource {
  const detects = options.autoDetectResources ?? true;
  const { name } = appPackage();
  const known = resourceFromAttributes({
    ...(name && { 'service.name': name }),
    'telemetry.distro.name': 'callspan',
    'telemetry.distro.version': VERSION,
    ...(detects && {
      'host.name': hostname(),
      'process.pid': process.pid,
      'process.runtime.name': 'nodejs',
      'process.runtime.version': process.versions.node,
    }),
  });
  const detectors = detects ? (options.resourceDetectors ?? []).map(shieldDetector) : [];
  const { serviceName } = options;
  const resource = defaultResource()
    .merge(known)
    .merge(detectResources({ detectors }))
    .merge(detects ? resourceFromAttributes(attributesFromEnv()) : null)
    .merge(options.resource ?? null)
    .merge(serviceName ? resourceFromAttributes({ 'service.name': serviceName }) : null);
  // Upstream's batching would wait for slow detectors, which an exiting program cannot. They run now.
  void resource.waitForAsyncAttributes?.();
  return Object.create(resource, { waitForAsyncAttributes: { value: undefined } }) as Resource;
}

function attributesFromEnv(): Record<string, string> {
  const name = envText('OTEL_SERVICE_NAME');
  return { ...listedAttributes(), ...(name && { 'service.name': name }) };
}

/** One bad item discards them all, as the specification asks. */
function listedAttributes(): Record<string, string> {
  const items = (envText(ATTRIBUTES)?.split(',') ?? []).filter((item) => item.trim());
  const pairs = items.map(pairOf);
  const bad = pairs.indexOf(undefined);
  if (bad < 0) return Object.fromEntries(pairs as string[][]) as Record<string, string>;
  warnOnce(
    ATTRIBUTES,
    `${ATTRIBUTES} is ignored, because of its item ${bad + 1}. It takes key=value pairs with commas between them, where any other comma, equals sign or percent sign is percent-encoded.`,
  );
  return {};
}

function pairOf(item: string): string[] | undefined {
  try {
    const pair = item.split('=').map((part) => decodeURIComponent(part.trim()));
    return pair.length === 2 && pair[0] ? pair : undefined;
  } catch {
    return undefined;
  }
}
