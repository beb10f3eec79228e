// All copies of `@opentelemetry/api` share one registry, where the first to register keeps a slot.
// We start before the app, so we hold our slots only until the app wants them.
import { shielded } from '@callspan/runtime';
import { context, type ContextManager } from '@opentelemetry/api';
import { callerApiVersion, newerVersion } from './api-version';

const KEY = Symbol.for('opentelemetry.js.api.1');
const SLOTS = ['trace', 'context', 'propagation'] as const;
const JOINING = "joining the app's OpenTelemetry SDK";

export type Slot = (typeof SLOTS)[number];
type Registry = { version: string } & Partial<Record<Slot | 'diag', object>>;

let registry: Registry | undefined;
let own: Registry | undefined;
let isClaiming = false;
const held = new Map<Slot, object | undefined>();
let listener: ((slot: Slot, value: object) => void) | undefined;

export function registered(slot: Slot | 'diag'): object | undefined {
  return (Reflect.get(globalThis, KEY) as Registry | undefined)?.[slot];
}

/** Tells `onRegistered` of what others register from now on. */
export function watchRegistry(onRegistered: typeof listener): void {
  listener = onRegistered;
  if (own) return;
  const existing = Reflect.get(globalThis, KEY) as Registry | undefined;
  // To register, the API first assigns the registry to this property. To read, it does not.
  Object.defineProperty(globalThis, KEY, {
    configurable: true,
    enumerable: true,
    get: () => registry,
    set(value: Registry | undefined) {
      if (value && value === own) shielded(JOINING, () => expectRegistration(value));
      registry = value;
    },
  });
  // A copy of the API reads no registry of an older version. Ours names its own in a new one.
  context.setGlobalContextManager({} as ContextManager);
  // We keep a copy, because API 1.10 makes the version read-only.
  const version = newerVersion(registry!.version, existing?.version);
  registry = own = { ...existing, version };
}

/** Fills a slot by `register`, unless it is taken. Returns what gives it up, if it is ours by then. */
export function claim(slot: Slot, register: () => void, unregister: () => void): () => void {
  if (registered(slot) && !isHeld(slot)) return () => {};
  isClaiming = true;
  try {
    register();
  } finally {
    isClaiming = false;
  }
  held.set(slot, registered(slot));
  return () => {
    if (isHeld(slot)) unregister();
    held.delete(slot);
  };
}

/** Puts `value` in a slot that someone else has filled. */
export function replace(slot: Slot, value: object): void {
  if (registry) registry[slot] = value;
}

function isHeld(slot: Slot): boolean {
  return held.has(slot) && held.get(slot) === registered(slot);
}

/**
 * The API is about to check that a slot is empty, then that the version is its own, and then to
 * fill the slot. For just those steps, our slots look empty and the version fits.
 */
function expectRegistration(target: Registry): void {
  const values = { ...target };
  const free = SLOTS.filter((slot) => !values[slot] || isHeld(slot));
  let wanted: Slot | undefined;

  const trap = (key: string, accessors: PropertyDescriptor): unknown =>
    Object.defineProperty(target, key, { configurable: true, ...accessors });
  const put = (key: keyof Registry, value: unknown): void => {
    Reflect.deleteProperty(target, key);
    if (value) Reflect.set(target, key, value);
  };
  const fill = (slot: Slot, value: object): void => {
    put(slot, value);
    if (isClaiming) return;
    held.delete(slot);
    shielded(JOINING, () => listener?.(slot, value));
  };

  const keys = [...new Set([...SLOTS, ...Object.keys(values)])] as (keyof Registry)[];
  const restore = (): void => keys.forEach((key) => put(key, values[key]));

  // To find a slot taken is the end of the attempt.
  for (const key of keys) trap(key, { get: () => (restore(), values[key]) });
  for (const slot of free) trap(slot, { get: () => void (wanted = slot) });
  trap('version', {
    get() {
      const theirs = callerApiVersion() ?? values.version;
      restore();
      put('version', newerVersion(values.version, theirs));
      const slot = wanted;
      if (slot) trap(slot, { get: () => values[slot], set: (value) => fill(slot, value) });
      return theirs;
    },
  });
}
