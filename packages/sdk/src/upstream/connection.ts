import { CallspanContextManager } from '@callspan/context';
import { nodeFlags, wrap } from '@callspan/patch';
import { shielded, TraceTracker, warnOnce } from '@callspan/runtime';
import {
  context,
  propagation,
  trace,
  type ProxyTracerProvider,
  type TracerProvider,
} from '@opentelemetry/api';
import type { Delivery } from '../exit/delivery';
import { setLateAttributes } from '../late-attributes';
import type { NodeSDKOptions } from '../options';
import { shieldPropagator } from '../plug-ins';
import { propagatorFromEnv } from '../propagators';
import { Provider } from '../provider';
import { spanTap } from '../span-tap';
import { sendSpansTo } from '../tracers';
import { shareStoreWith } from './context-manager';
import { join, type Joined } from './join';
import { claim, registered, watchRegistry, type Slot } from './registry';

const PROVIDER_OPTIONS = [
  'serviceName',
  'resource',
  'resourceDetectors',
  'sampler',
  'spanLimits',
  'idGenerator',
] as const;

/** Whether upstream's preload is among the flags. It may come after ours. */
export function upstreamIsPreloaded(): boolean {
  return /auto-instrumentations-node[\\/](\S*[\\/])?register\b/.test(nodeFlags());
}

/** Whether another SDK runs or is about to, and so reads the `OTEL_*` variables in our place. */
export function appHasSdk(): boolean {
  return registered('trace') !== undefined || upstreamIsPreloaded();
}

/** Returns a function that unregisters the propagator. */
export function registerPropagator({ textMapPropagator: given }: NodeSDKOptions): () => void {
  if (given === null || (!given && upstreamIsPreloaded())) return () => {};
  return claim(
    'propagation',
    () => propagation.setGlobalPropagator(given ? shieldPropagator(given) : propagatorFromEnv()),
    () => propagation.disable(),
  );
}

/** Our place in `@opentelemetry/api`: as its SDK, or as part of the app's, whenever that starts. */
export class Connection {
  joined: Joined | undefined;
  /** Called when the app's SDK starts after ours. */
  onJoin: (() => void) | undefined;
  private readonly undo: (() => void)[] = [];

  constructor(
    private readonly options: NodeSDKOptions,
    private readonly delivery: Delivery,
  ) {
    watchRegistry((slot, value) => this.onRegistered(slot, value));
    const manager = registered('context');
    if (manager) shareStoreWith(manager);
    const proxy = registered('trace') as ProxyTracerProvider | undefined;
    if (proxy) this.join(proxy.getDelegate());
    else this.provide();
    this.undo.push(
      registerPropagator(options),
      claim(
        'context',
        () => context.setGlobalContextManager(new CallspanContextManager()),
        () => context.disable(),
      ),
    );
  }

  private provide(): void {
    const { delivery } = this;
    const tracker = new TraceTracker();
    // As a list of five processors, this made upstream look up 15 methods for each span.
    const provider = new Provider(this.options, {
      onStart(span, parent) {
        setLateAttributes(span);
        tracker.onStart(span, parent);
        delivery.onStart(span, parent);
        spanTap.onStart(span, parent);
      },
      onEnding(span) {
        tracker.onEnding(span);
        delivery.onEnding(span);
      },
      onEnd: (span) => {
        delivery.onEnd(span);
        spanTap.onEnd(span);
        // A function that starts the app's SDK has its span from us, and ends after that.
        this.joined?.adopt(span);
      },
      forceFlush: () => delivery.forceFlush(),
      shutdown: () => delivery.shutdown(),
    });
    sendSpansTo(provider.direct);
    this.undo.push(
      claim(
        'trace',
        () => trace.setGlobalTracerProvider(provider),
        () => trace.disable(),
      ),
    );
  }

  private onRegistered(slot: Slot, value: object): void {
    if (slot === 'context') shareStoreWith(value);
    if (slot !== 'trace') return;
    // The API registers a stand-in, and then tells it of the provider.
    wrap<ProxyTracerProvider['setDelegate']>(value, 'setDelegate', (setDelegate) => (provider) => {
      Reflect.deleteProperty(value, 'setDelegate');
      setDelegate.call(value, provider);
      shielded("joining the app's OpenTelemetry SDK", () => this.join(provider));
    });
  }

  private join(provider: TracerProvider): void {
    // An app may put back the provider that it found there.
    if (provider instanceof Provider) return sendSpansTo(provider.direct);
    this.joined?.leave();
    sendSpansTo(provider);
    this.joined = join(provider, this.delivery);
    this.onJoin?.();
    const unused = PROVIDER_OPTIONS.filter((name) => this.options[name] !== undefined);
    if (unused.length === 0) return;
    warnOnce(
      'joined options',
      `callspan has joined the app's OpenTelemetry SDK, so it ignores the NodeSDK options ${unused.join(', ')}. Give them to that SDK.`,
    );
  }

  close(): void {
    watchRegistry(undefined);
    this.joined?.leave();
    sendSpansTo(undefined);
    for (const undo of this.undo.splice(0)) undo();
  }
}
