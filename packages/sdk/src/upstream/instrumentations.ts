import { shielded, warnOnce } from '@callspan/runtime';
import { metrics } from '@opentelemetry/api';
import { appPackage, requireFromApp } from '../app-package';
import { envList } from '../env';
import type { Instrumentation } from '../options';
import { tracers } from '../tracers';
import { coverImports } from './imports';

export const PREFIX = '@opentelemetry/instrumentation-';
const ENABLED = 'OTEL_NODE_ENABLED_INSTRUMENTATIONS';
export const DISABLED = 'OTEL_NODE_DISABLED_INSTRUMENTATIONS';
/** With no options of the user's, these would only make the spans that we make. */
const BUILT_IN = ['http', 'undici'];

/** Upstream's InstrumentationBase, in the 2.x and 3.x lines. */
interface Internals {
  _enabled?: boolean;
  _requireInTheMiddleSingleton?: object;
  _modules?: { name: string; moduleExports?: unknown; files?: { moduleExports?: unknown }[] }[];
}

const disabledByUs = new WeakSet<Instrumentation>();

function partOf(instrumentation: Instrumentation): string {
  return `the instrumentation ${instrumentation?.instrumentationName}`;
}

export function enableUpstream(instrumentation: Instrumentation): void {
  shielded(partOf(instrumentation), () => {
    instrumentation.setTracerProvider(tracers);
    instrumentation.setMeterProvider?.(metrics.getMeterProvider());
    // One that is enabled in its config has already enabled itself.
    if (disabledByUs.delete(instrumentation) || !instrumentation.getConfig().enabled) {
      instrumentation.enable();
    }
    coverImports((instrumentation as Internals)._modules ?? []);
  });
}

export function disableUpstream(instrumentation: Instrumentation): void {
  shielded(partOf(instrumentation), () => {
    disabledByUs.add(instrumentation);
    instrumentation.disable();
  });
}

/**
 * Stops one that we loaded, for an app that turns out to bring its own. What it has patched stays:
 * the app's patch replaces that, and may have done so already, when unpatching would remove it.
 */
export function retire(instrumentation: Instrumentation): void {
  const internals = instrumentation as Internals;
  const hasPatched = internals._modules?.some((module) =>
    [module, ...(module.files ?? [])].some((it) => it.moduleExports),
  );
  if (hasPatched) internals._enabled = false;
  else disableUpstream(instrumentation);
}

/** Whether the two variables allow the instrumentation of this short name, such as `pg`. */
export function isAllowed(name: string): boolean {
  return (envList(ENABLED)?.includes(name) ?? true) && !envList(DISABLED)?.includes(name);
}

/** `pg` for `@opentelemetry/instrumentation-pg`. Other packages are left out. */
export function shortNames(packages: string[]): string[] {
  return packages
    .filter((name) => name.startsWith(PREFIX))
    .map((name) => name.slice(PREFIX.length));
}

/** One instance of each instrumentation that the app's package.json depends on. */
export function loadDependencies(): Instrumentation[] {
  const names = shortNames(appPackage().dependencies);
  const accepted = [...new Set([...BUILT_IN, ...names])];
  const unknown = envList(ENABLED)?.filter((name) => !accepted.includes(name));
  if (unknown?.length) {
    warnOnce(
      ENABLED,
      `${unknown.join()} in ${ENABLED} is ignored, because the app's package.json does not depend on it. It takes a list, each item one of ${accepted.join(', ')}.`,
    );
  }
  const loaded = names
    .filter((name) => isAllowed(name) && !BUILT_IN.includes(name))
    .flatMap((name) => shielded(`loading ${PREFIX}${name}`, () => load(PREFIX + name)) ?? []);
  // Their shared hook shows a module once. The app's own instances, made later, need a new one.
  for (const { _requireInTheMiddleSingleton: hook } of loaded as Internals[]) {
    if (hook) Reflect.set(hook.constructor, '_instance', undefined);
  }
  return loaded;
}

function load(name: string): Instrumentation[] {
  const exports = requireFromApp(name);
  if (!exports) {
    warnOnce(
      name,
      `${name} is in the app's package.json but is not installed, so it makes no spans. Install the app's dependencies.`,
    );
  }
  const classes = new Set(Object.values(exports ?? {}).filter(isInstrumentationClass));
  return Array.from(classes, (Class) => new Class());
}

function isInstrumentationClass(value: unknown): value is new () => Instrumentation {
  return typeof value === 'function' && 'setTracerProvider' in Object(value.prototype);
}
