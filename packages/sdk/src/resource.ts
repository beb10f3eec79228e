import { VERSION } from '@callspan/runtime';
import {
  defaultResource,
  detectResources,
  envDetector,
  resourceFromAttributes,
  type Resource,
} from '@opentelemetry/resources';
import { hostname } from 'node:os';
import type { NodeSDKOptions } from './options';

/** Later sources win: what we can tell, then detectors and the environment, then the code. */
export function buildResource(options: NodeSDKOptions): Resource {
  const detects = options.autoDetectResources ?? true;
  const known = resourceFromAttributes({
    'telemetry.distro.name': 'callspan',
    'telemetry.distro.version': VERSION,
    ...(detects && {
      'host.name': hostname(),
      'process.pid': process.pid,
      'process.runtime.name': 'nodejs',
      'process.runtime.version': process.versions.node,
    }),
  });
  const detectors = detects ? (options.resourceDetectors ?? [envDetector]) : [];
  const { serviceName } = options;
  const resource = defaultResource()
    .merge(known)
    .merge(detectResources({ detectors }))
    .merge(options.resource ?? null)
    .merge(serviceName ? resourceFromAttributes({ 'service.name': serviceName }) : null);
  // Upstream's batching would wait for slow detectors, which an exiting program cannot. They run now.
  void resource.waitForAsyncAttributes?.();
  return Object.create(resource, { waitForAsyncAttributes: { value: undefined } }) as Resource;
}
